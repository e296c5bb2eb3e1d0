#include "stream/input/row_access.h"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <mutex>

#include "core/base/scalar.h"
#include "core/system/trace.h"

namespace pointsweep {

void for_each_block(const RecordSource& source, std::uint64_t first, std::uint64_t count, Charge charge,
                    const BlockVisit& visit) {
  const std::size_t row_bytes = source.record_bytes();
  std::array<std::byte, 64 * kibibyte> usual;
  Buffer<std::byte> large(row_bytes > usual.size() ? row_bytes : 0, charge);
  const std::span<std::byte> block = large.empty() ? std::span<std::byte>(usual) : large;
  const std::size_t most = std::min(block.size() / row_bytes, most_block_rows);
  for (const std::uint64_t last = first + count; first < last; first += most) {
    const std::size_t rows = std::min<std::uint64_t>(most, last - first);
    source.read(first, block.first(rows * row_bytes));
    visit(first, block.data(), rows);
  }
}

template <class T>
void decode_field(const Field& field, const std::byte* rows, std::size_t row_bytes, std::size_t count,
                  std::byte* to, std::size_t stride) {
  const std::byte* from = rows + field.position;
  with_type(field.type, [&, scale = field.scale, offset = field.offset]<class Stored>(Stored) {
    if (field.is_scaled()) {
      for (std::size_t i = 0; i < count; ++i) {
        store(to + i * stride,
              static_cast<T>(static_cast<double>(load<Stored>(from + i * row_bytes)) * scale + offset));
      }
    } else {
      for (std::size_t i = 0; i < count; ++i)
        store(to + i * stride, static_cast<T>(load<Stored>(from + i * row_bytes)));
    }
  });
}

template void decode_field<float>(const Field&, const std::byte*, std::size_t, std::size_t, std::byte*,
                                  std::size_t);
template void decode_field<double>(const Field&, const std::byte*, std::size_t, std::size_t, std::byte*,
                                   std::size_t);

BlockPositions::BlockPositions(const Schema& schema, const std::byte* rows, std::size_t count)
    : count_(count) {
  auto* to = reinterpret_cast<std::byte*>(positions_.data());
  for (const char* name : {"x", "y", "z"}) {
    decode_field<double>(*schema.find(name), rows, schema.row_bytes(), count, to, sizeof(Vec3));
    to += sizeof(double);
  }
}

std::size_t BlockPositions::count_non_finite() const {
  return std::count_if(positions_.begin(), positions_.begin() + count_,
                       [](const Vec3& p) { return !is_finite(p); });
}

Box BlockPositions::bounds() const {
  Box box;
  for (const Vec3& p : std::span(positions_).first(count_)) {
    if (is_finite(p)) box.add(p);
  }
  return box;
}

std::size_t part_of(std::span<const std::uint64_t> part_starts, std::uint64_t row) {
  return static_cast<std::size_t>(std::ranges::upper_bound(part_starts, row) - part_starts.begin()) - 1;
}

void visit_all_blocks(const RecordSource& source, Runtime& runtime, const BlockVisit& visit) {
  constexpr std::uint64_t stretch = 16 * most_block_rows;
  const trace::Loop loop("visit rows");
  tbb::parallel_for(std::uint64_t{0}, source.size(), stretch, [&](std::uint64_t first) {
    const trace::Task task(loop);
    for_each_block(source, first, std::min(stretch, source.size() - first), runtime.charge("reading rows"),
                   visit);
    runtime.monitor.advance(0);
  });
}

Box bounds_of_rows(const RowSource& source, Runtime& runtime) {
  std::mutex mutex;
  Box bounds;
  visit_all_blocks(source, runtime, [&](std::uint64_t, const std::byte* rows, std::size_t count) {
    const Box box = BlockPositions(source.schema(), rows, count).bounds();
    const std::lock_guard lock(mutex);
    bounds.add(box);
  });
  return {bounds.lo + Vec3{}, bounds.hi + Vec3{}};  // Which of 0 and -0 was seen first must not show.
}

}  // namespace pointsweep
