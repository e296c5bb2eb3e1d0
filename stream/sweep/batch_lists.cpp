#include "stream/sweep/batch_lists.h"

#include <algorithm>

namespace pointsweep {
namespace {

constexpr const char* purpose = "the neighbour lists";

/// A blob is this, the halo, the starts unless all lists are equally long, and the entries.
struct Header {
  std::uint32_t first;
  std::uint32_t last;
  std::uint32_t local_points;
  std::uint32_t runs;
  std::uint32_t entries;
  std::uint32_t even_length;  // Or 0.

  std::size_t lists() const { return last - first; }
  bool has_short_entries() const { return local_points <= 65536; }
  std::size_t starts_at() const { return sizeof(Header) + runs * sizeof(Run); }
  std::size_t entries_at() const {
    return starts_at() + (even_length > 0 ? 0 : (lists() + 1) * sizeof(std::uint32_t));
  }
  std::size_t bytes() const { return entries_at() + std::size_t{entries} * (has_short_entries() ? 2 : 4); }
};

template <class T>
T* with_room(Buffer<T>& buffer, std::size_t size) {
  if (buffer.size() < size + vector_slack) buffer.resize(size + vector_slack, T{});
  return buffer.data();
}

template <class From, class To>
void convert(const void* __restrict from, std::size_t count, void* __restrict to) {
  for (std::size_t i = 0; i < count; ++i) {
    store(static_cast<std::byte*>(to) + i * sizeof(To),
          static_cast<To>(load<From>(static_cast<const std::byte*>(from) + i * sizeof(From))));
  }
}

}  // namespace

ListCodec::ListCodec(Runtime& runtime)
    : store_(runtime.store),
      halo_(runtime.charge(purpose)),
      starts_(runtime.charge(purpose)),
      entries_(runtime.charge(purpose)),
      bytes_(runtime.charge(purpose)) {}

BatchLists ListCodec::adopt(const TileLists& found, bool needs_halo) {
  halo_.clear();
  if (needs_halo) list_halo(found);
  return {found.first, found.last, found.locality.size(), halo_, found.starts.data(), found.entries.data()};
}

/// Most of a locality is nobody's neighbour. Without that part, later stages read less and wait for fewer
/// tiles.
void ListCodec::list_halo(const TileLists& found) {
  // Reading so many points more is cheaper than starting another run.
  constexpr std::uint32_t widest_gap = 16;
  const Locality& locality = found.locality;
  auto* is_neighbor = reinterpret_cast<std::uint8_t*>(with_room(bytes_, locality.size()));
  std::fill_n(is_neighbor, locality.size(), 0);
#pragma GCC unroll 8
  for (const std::uint32_t point : found.entries) is_neighbor[point] = 1;

  std::uint32_t local = locality.size();
  for (const HaloRun& run : locality.halo()) local -= run.slots.count;
  for (const HaloRun& run : locality.halo()) {
    const std::uint8_t* flags = is_neighbor + local;
    const std::uint8_t* end = flags + run.slots.count;
    for (const std::uint8_t* first = std::find(flags, end, 1); first < end;) {
      const std::uint8_t* last = first;
      const std::uint8_t* next = first + 1;
      for (; next < end && next <= last + widest_gap; ++next) last = *next != 0 ? next : last;
      const auto skipped = static_cast<std::uint32_t>(first - flags);
      halo_.push_back({run.tile,
                       {run.slots.first + skipped, static_cast<std::uint32_t>(last + 1 - first)},
                       local + skipped});
      first = std::find(next, end, 1);
    }
    local += run.slots.count;
  }
  std::ranges::sort(halo_, {},
                    [](const Run& run) { return std::uint64_t{run.tile} << 32 | run.slots.first; });
}

Blob ListCodec::store(const BatchLists& lists) {
  Header header{lists.first,
                lists.last,
                lists.local_points,
                static_cast<std::uint32_t>(lists.halo.size()),
                lists.starts[lists.last - lists.first],
                lists.starts[1]};
  std::uint32_t uneven = 0;
  for (std::size_t i = 0; i < header.lists(); ++i)
    uneven |= (lists.starts[i + 1] - lists.starts[i]) ^ header.even_length;
  if (uneven != 0) header.even_length = 0;

  std::byte* to = with_room(bytes_, header.bytes());
  pointsweep::store(to, header);
  std::ranges::copy(std::as_bytes(lists.halo), to + sizeof header);
  std::memcpy(to + header.starts_at(), lists.starts, header.entries_at() - header.starts_at());
  (header.has_short_entries()
       ? convert<std::uint32_t, std::uint16_t>
       : convert<std::uint32_t, std::uint32_t>)(lists.entries, header.entries, to + header.entries_at());
  return store_.put({to, header.bytes()}, BlobStore::Use::lists);
}

BatchLists ListCodec::load(const Blob& blob) {
  std::byte* from = with_room(bytes_, blob.bytes);
  store_.read(blob, 0, {from, blob.bytes});
  const auto header = pointsweep::load<Header>(from);
  std::memcpy(with_room(halo_, header.runs), from + sizeof header, header.runs * sizeof(Run));
  std::uint32_t* starts = with_room(starts_, header.lists() + 1);
  for (std::uint32_t i = 0, lists = header.last - header.first; header.even_length > 0 && i <= lists; ++i)
    starts[i] = i * header.even_length;
  std::memcpy(starts, from + header.starts_at(), header.entries_at() - header.starts_at());
  (header.has_short_entries() ? convert<std::uint16_t, std::uint32_t>
                              : convert<std::uint32_t, std::uint32_t>)(from + header.entries_at(),
                                                                       header.entries,
                                                                       with_room(entries_, header.entries));
  return {header.first, header.last,    header.local_points, {halo_.data(), header.runs},
          starts,       entries_.data()};
}

}  // namespace pointsweep
