#include "stream/formats/las/records.h"

#include <fmt/core.h>

#include <limits>

#include "pointsweep/error.h"

namespace pointsweep::las {
namespace {

constexpr std::size_t most_records = 16384;
constexpr std::size_t block_bytes = 256 * kibibyte;

template <class Length>
struct RecordHeader {
  Packed<std::uint16_t> reserved;
  Text<16> user;
  Packed<std::uint16_t> id;
  Packed<Length> length;
  Text<32> description;
};

static_assert(sizeof(RecordHeader<std::uint16_t>) == vlr_header_bytes);
static_assert(sizeof(RecordHeader<std::uint64_t>) == evlr_header_bytes);

template <class Length>
std::string make_header(const RecordKey& key, std::string_view description, std::uint64_t payload_bytes) {
  ensure(payload_bytes <= std::numeric_limits<Length>::max(), "a payload is too long for its record");
  const RecordHeader<Length> header{
      {}, Text<16>(key.user), key.id, static_cast<Length>(payload_bytes), Text<32>(description)};
  return std::string(text_of(raw_bytes(header)));
}

}  // namespace

bool Record::is_index() const {
  return user() == "copc" || is({"entwine", 1}) || is({"entwine", 1000}) || is({"LAStools", 30});
}

Records::Records(const Input& input, const Header& header, Runtime& runtime)
    : runtime_(runtime),
      bytes_(runtime, 1),
      list_(runtime.charge("the list of a LAS file's records")),
      points_end_(input.size()) {
  const std::uint64_t first = header.header_bytes();
  const std::uint64_t points = header.points_offset();
  const std::uint64_t kept_from = std::min<std::uint64_t>(first, header.standard_bytes());
  header_tail_ = {0, first - kept_from};
  const std::uint64_t vlr_bytes =
      list<std::uint16_t>(input, header.vlr_count(), {first, points - first}, header_tail_.bytes);
  padding_ = {header_tail_.bytes + vlr_bytes, points - first - vlr_bytes};

  // LAS 1.3 has no count of EVLRs, and one at the most: its waveforms.
  const std::uint64_t waveforms =
      (header.encoding() & Header::external_waveforms) != 0 ? 0 : header.waveform_offset();
  const bool counted = header.evlr_count() != 0;
  std::uint64_t evlr_bytes = 0;
  if (counted || (waveforms != 0 && header.shape().format.has_waveform())) {
    points_end_ = counted ? header.evlr_offset() : waveforms;
    if (points_end_ < points || points_end_ > input.size()) {
      input.fail_damaged(std::min(points_end_, input.size()),
                         fmt::format("the extended records cannot start at byte {}", points_end_));
    }
    evlr_bytes = list<std::uint64_t>(input, counted ? header.evlr_count() : 1,
                                     {points_end_, input.size() - points_end_}, points - kept_from);
  }
  for (Record& record : list_) {
    record.holds_waveforms =
        record.extended && record.whole.start - (points - kept_from) + points_end_ == waveforms;
  }
  keep(input, kept_from, points);
  keep(input, points_end_, points_end_ + evlr_bytes);
}

/// Lists the records that start `range` of the file, and returns their size.
template <class Length>
std::uint64_t Records::list(const Input& input, std::uint64_t count, Extent range, std::uint64_t kept_at) {
  using Head = RecordHeader<Length>;
  constexpr bool extended = sizeof(Length) == 8;
  std::uint64_t used = 0;
  for (std::uint64_t number = 1; number <= count; ++number) {
    const std::uint64_t room = range.bytes - used;
    const Head head = room < sizeof(Head) ? Head{} : input.get<Head>(range.start + used, "a record's header");
    if (room < sizeof head || head.length() > room - sizeof head) {
      input.fail_damaged(range.start + used,
                         fmt::format("{} {} of {} runs past {}", extended ? "EVLR" : "VLR", number, count,
                                     extended ? "the end of the file" : "the start of the points"));
    }
    if (list_.size() == most_records) {
      input.fail_unsupported(fmt::format(
          "it has more than {} VLRs and EVLRs, which is the limit; export it with fewer", most_records));
    }
    list_.push_back({head.user, head.id(), extended, false, {kept_at + used, sizeof head + head.length()}});
    used += list_.back().whole.bytes;
  }
  return used;
}

void Records::keep(const Input& input, std::uint64_t from, std::uint64_t to) {
  Buffer<std::byte> block(std::min<std::uint64_t>(to - from, block_bytes),
                          runtime_.charge("a LAS file's records"));
  for (; from < to; from += block.size()) {
    block.resize(std::min<std::uint64_t>(to - from, block.size()));
    input.read(from, block, "its records");
    bytes_.append(block);
    runtime_.monitor.advance(0);
  }
}

std::string Records::payload(const Record& record) const {
  const std::size_t head = record.header_bytes();
  if (record.whole.bytes - head > mebibyte) return {};
  std::string text(record.whole.bytes - head, '\0');
  bytes_.read(record.whole.start + head, std::as_writable_bytes(std::span(text)));
  return text;
}

std::optional<std::string> Records::payload(const RecordKey& key) const {
  for (const Record& record : list_) {
    if (record.is(key)) return payload(record);
  }
  return std::nullopt;
}

void Records::copy(Extent extent, ByteSink& sink) const {
  Buffer<std::byte> block(std::min<std::uint64_t>(extent.bytes, block_bytes),
                          runtime_.charge("a LAS file's records"));
  for (std::uint64_t done = 0; done < extent.bytes; done += block.size()) {
    block.resize(std::min<std::uint64_t>(extent.bytes - done, block.size()));
    bytes_.read(extent.start + done, block);
    sink.write(block);
    runtime_.monitor.advance(0);
  }
}

std::string make_vlr(const RecordKey& key, std::string_view description, std::span<const std::byte> payload) {
  return make_header<std::uint16_t>(key, description, payload.size()).append(text_of(payload));
}

std::string make_evlr(const RecordKey& key, std::string_view description,
                      std::span<const std::byte> payload) {
  return make_evlr_header(key, description, payload.size()).append(text_of(payload));
}

bool has_key(std::string_view record, const RecordKey& key) {
  const auto head = load<RecordHeader<std::uint16_t>>(bytes_of(record).data());
  return Record{head.user, head.id()}.is(key);
}

std::string make_evlr_header(const RecordKey& key, std::string_view description,
                             std::uint64_t payload_bytes) {
  return make_header<std::uint64_t>(key, description, payload_bytes);
}

}  // namespace pointsweep::las
