#include "stream/formats/text/column_spool.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <limits>

#include "core/base/scalar.h"

namespace pointsweep::text {
namespace {

constexpr const char* spool_purpose = "the columns of a text file";

/// Stands before the values of one column in one stretch.
struct Packing {
  std::int32_t base;  // Values of under 8 bytes are integers above this.
  std::uint16_t value_bytes;
  std::uint16_t rows;
};

bool holds_integer(ScalarType type, double value) {
  std::array<std::byte, 8> row{};
  return Field{.type = type}.set(row.data(), value);
}

/// False unless the integers give back every bit of the values, which -0 and NaN do not.
bool to_integers(std::span<const double> values, std::int32_t* integers) {
  std::uint64_t differences = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    // The sum has an integer in its low bits, and unlike a cast it is defined for any value.
    integers[i] = static_cast<std::int32_t>(std::bit_cast<std::uint64_t>(values[i] + 0x1.8p52));
    differences |= std::bit_cast<std::uint64_t>(static_cast<double>(integers[i])) ^
                   std::bit_cast<std::uint64_t>(values[i]);
  }
  return differences == 0;
}

template <class Step>
void store_steps(std::span<const std::int32_t> integers, std::int32_t base, std::byte* out) {
  for (std::size_t i = 0; i < integers.size(); ++i)
    store(out + i * sizeof(Step), static_cast<Step>(integers[i] - base));
}

template <class Step>
void load_steps(const std::byte* from, std::int32_t base, std::span<double> values) {
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = base + load<Step>(from + i * sizeof(Step));
}

}  // namespace

void ColumnRange::add(double value) {
  lowest = std::min(lowest, value);
  highest = std::max(highest, value);
  whole = whole && std::abs(value) < 0x1p53 && static_cast<double>(static_cast<std::int64_t>(value)) == value;
  single = single && (!std::isfinite(value) || (std::abs(value) <= std::numeric_limits<float>::max() &&
                                                static_cast<float>(value) == value));
}

void ColumnRange::add(const ColumnRange& other) {
  lowest = std::min(lowest, other.lowest);
  highest = std::max(highest, other.highest);
  whole = whole && other.whole;
  single = single && other.single;
}

ScalarType ColumnRange::type() const {
  using enum ScalarType;
  for (const ScalarType candidate : {uint8, uint16, int16, int32, uint32}) {
    if (whole && holds_integer(candidate, lowest) && holds_integer(candidate, highest)) return candidate;
  }
  return single ? float32 : float64;
}

ColumnSpool::ColumnSpool(std::size_t columns, Runtime& runtime)
    : spool_(runtime, 1),
      ranges_(columns),
      // A stretch of rows stays in the fastest cache while its columns are picked out.
      stretch_rows_(std::max<std::size_t>(16 * kibibyte / (columns * sizeof(double)), 32)),
      block_(runtime.charge(spool_purpose)),
      values_(stretch_rows_, runtime.charge(spool_purpose)),
      integers_(stretch_rows_, runtime.charge(spool_purpose)),
      starts_(columns) {}

void ColumnSpool::append(std::span<const std::byte> rows) {
  const std::size_t row_bytes = ranges_.size() * sizeof(double);
  const std::size_t count = rows.size() / row_bytes;
  if (count == 0) return;
  block_.clear();
  block_.resize(sizeof(std::size_t) + rows.size() +
                (count / stretch_rows_ + 1) * ranges_.size() * sizeof(Packing));
  std::byte* const begin = block_.data() + sizeof(std::size_t);
  std::byte* out = begin;
  for (std::size_t first = 0; first < count; first += stretch_rows_) {
    const std::span values(values_.data(), std::min(stretch_rows_, count - first));
    const std::byte* from = &rows[first * row_bytes];
    for (ColumnRange& range : ranges_) {
      for (std::size_t i = 0; i < values.size(); ++i) values[i] = load<double>(from + i * row_bytes);
      out = pack(values, range, out);
      from += sizeof(double);
    }
  }
  store(block_.data(), static_cast<std::size_t>(out - begin));
  spool_.append({block_.data(), out});
  block_.clear();
  size_ += count;
}

std::byte* ColumnSpool::pack(std::span<const double> values, ColumnRange& range, std::byte* out) {
  const std::span integers(integers_.data(), values.size());
  Packing packing{0, sizeof(double), static_cast<std::uint16_t>(values.size())};
  // Up to 2^24 every integer is a float, so the extremes speak for all.
  constexpr std::int32_t most = 1 << 24;
  if (to_integers(values.first(1), integers.data()) && to_integers(values, integers.data())) {
    std::int32_t lowest = integers[0];
    std::int32_t highest = integers[0];
    for (const std::int32_t integer : integers) {
      lowest = std::min(lowest, integer);
      highest = std::max(highest, integer);
    }
    if (lowest >= -most && highest <= most && highest - lowest <= 0xffff) {
      packing.base = lowest;
      packing.value_bytes = highest == lowest ? 0 : 1;
      if (highest - lowest > 0xff) packing.value_bytes = 2;
      range.add(lowest);
      range.add(highest);
    }
  }
  store(out, packing);
  out += sizeof packing;
  if (packing.value_bytes == 1) store_steps<std::uint8_t>(integers, packing.base, out);
  if (packing.value_bytes == 2) store_steps<std::uint16_t>(integers, packing.base, out);
  if (packing.value_bytes == sizeof(double)) {
    for (std::size_t i = 0; i < values.size() && (range.whole || range.single); ++i) range.add(values[i]);
    std::memcpy(out, values.data(), values.size_bytes());
  }
  return out + packing.value_bytes * values.size();
}

std::size_t ColumnSpool::next(std::size_t most) {
  if (end_ == rows_) {
    if (block_done_ == block_.size() && fetched_ == spool_.size()) return 0;
    open_stretch();
  }
  first_ = end_;
  end_ += std::min(most, rows_ - first_);
  return end_ - first_;
}

void ColumnSpool::open_stretch() {
  if (block_done_ == block_.size()) {
    std::size_t bytes = 0;
    spool_.read(fetched_, std::as_writable_bytes(std::span(&bytes, 1)));
    block_.resize(bytes);
    spool_.read(fetched_ + sizeof bytes, block_);
    spool_.consume(fetched_, sizeof bytes + bytes);
    fetched_ += sizeof bytes + bytes;
    block_done_ = 0;
  }
  for (std::size_t& start : starts_) {
    start = block_done_;
    const auto packing = load<Packing>(&block_[start]);
    rows_ = packing.rows;
    block_done_ += sizeof packing + packing.value_bytes * rows_;
  }
  end_ = 0;
}

std::span<double> ColumnSpool::column(std::size_t index) {
  const auto packing = load<Packing>(&block_[starts_[index]]);
  const std::byte* from = block_.data() + starts_[index] + sizeof packing + first_ * packing.value_bytes;
  const std::span values(values_.data(), end_ - first_);
  if (packing.value_bytes == 0) std::ranges::fill(values, packing.base);
  if (packing.value_bytes == 1) load_steps<std::uint8_t>(from, packing.base, values);
  if (packing.value_bytes == 2) load_steps<std::uint16_t>(from, packing.base, values);
  if (packing.value_bytes == sizeof(double)) std::memcpy(values.data(), from, values.size_bytes());
  return values;
}

}  // namespace pointsweep::text
