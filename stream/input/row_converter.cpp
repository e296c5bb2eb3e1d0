#include "stream/input/row_converter.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <limits>
#include <optional>
#include <tuple>
#include <type_traits>

#include "core/base/extended.h"
#include "core/base/scalar.h"
#include "pointsweep/error.h"

namespace pointsweep {
namespace {

constexpr std::size_t chunk_rows = 512;

double blank_value(const Field& field) {
  const bool is_normal = field.name == "nx" || field.name == "ny" || field.name == "nz";
  return is_integer(field.type) || is_normal ? 0 : std::numeric_limits<double>::quiet_NaN();
}

bool is_long_integer(const Field& field) {
  return is_integer(field.type) && size_of(field.type) == 8;
}

/// Whether a double may lose digits of a long integer, or of what it becomes in `target`.
bool outgrows_double(const Field& source, const Field& target, const std::byte* row) {
  const std::byte* const stored = row + source.position;
  const double steps = source.type == ScalarType::int64 ? static_cast<double>(load<std::int64_t>(stored))
                                                        : static_cast<double>(load<std::uint64_t>(stored));
  const double span = std::abs(steps * source.scale) + std::abs(source.offset - target.offset);
  // The spare bits take the rounding of a change of scale.
  return std::max(std::abs(steps), span / std::abs(target.scale)) >= 0x1p44;
}

/// What every stored value gains, where rounding would add the same to all.
std::optional<std::int64_t> steps_between(const Field& source, const Field& target) {
  if (source.type != ScalarType::int32 || target.type != ScalarType::int32 || source.scale != target.scale)
    return std::nullopt;
  const double steps = (source.offset - target.offset) / target.scale;
  if (!(std::abs(steps) < 0x1p33 && std::abs(steps - std::rint(steps)) < 0.25)) return std::nullopt;
  return static_cast<std::int64_t>(std::rint(steps));
}

/// Returns the number of values stored before one did not fit.
template <class T, class Number>
std::size_t store_column(std::span<const Number> values, std::byte* to, std::size_t stride, bool exactly) {
  using Limits = std::numeric_limits<T>;
  using std::abs, std::isfinite, std::rint;
  for (std::size_t i = 0; i < values.size(); ++i) {
    Number value = values[i];  // NOLINT(performance-unnecessary-copy-initialization): integers round it.
    if constexpr (Limits::is_integer) {
      value = rint(value);
      if (!(value >= static_cast<Number>(Limits::min()) && value < static_cast<Number>(Limits::max()) + 1))
        return i;
    } else if (isfinite(value) &&
               (abs(value) > Limits::max() || (exactly && static_cast<T>(value) != value))) {
      return i;
    }
    store(to + i * stride, static_cast<T>(value));
  }
  return values.size();
}

}  // namespace

const Field* source_of(std::string_view name, const Schema& from, const Schema& to) {
  const Field* same = from.find(name);
  if (same != nullptr || (name != scan_angle && name != scan_angle_rank)) return same;
  const std::string_view other = name == scan_angle ? scan_angle_rank : scan_angle;
  return to.find(other) == nullptr ? from.find(other) : nullptr;
}

RowConverter::RowConverter(const Schema& from, const Schema& to, std::string file)
    : from_bytes_(from.row_bytes()),
      to_bytes_(to.row_bytes()),
      file_(std::move(file)),
      keeps_layout_(from_bytes_ == to_bytes_),
      blank_row_(to_bytes_) {
  for (const Field& target : to.fields()) {
    const Field* source = source_of(target.name, from, to);
    keeps_layout_ = keeps_layout_ && source != nullptr && source->position == target.position &&
                    size_of(source->type) == size_of(target.type);
    if (source == nullptr) {
      std::ignore = target.set(blank_row_.data(), blank_value(target));  // Or else a stored 0.
      extend(blanks_, {target.position, target.position, size_of(target.type)});
    } else if (source->type == target.type && source->scale == target.scale &&
               source->offset == target.offset) {
      extend(copies_, {source->position, target.position, size_of(target.type)});
    } else if (const std::optional<std::int64_t> steps = steps_between(*source, target)) {
      shifts_.push_back({*source, target, *steps});
    } else {
      recodings_.emplace_back(*source, target);
    }
  }
}

void RowConverter::extend(std::vector<Run>& runs, const Run& run) {
  if (!runs.empty() && runs.back().from + runs.back().bytes == run.from &&
      runs.back().to + runs.back().bytes == run.to) {
    runs.back().bytes += run.bytes;
  } else {
    runs.push_back(run);
  }
}

template <class Number>
void RowConverter::recode(const Field& source, const Field& target, const std::byte* from, std::byte* to,
                          std::size_t rows) const {
  std::array<Number, std::is_same_v<Number, double> ? chunk_rows : 1> column;
  const std::span<Number> values(column.data(), rows);
  with_type(source.type, [&]<class T>(T) {
    for (std::size_t i = 0; i < rows; ++i)
      values[i] = static_cast<Number>(load<T>(from + i * from_bytes_ + source.position));
  });
  const bool rescales = source.scale != target.scale || source.offset != target.offset;
  if (rescales) {
    // Subtracting the offsets first keeps the digits that adding a large one would cost.
    const Number shift = Number{source.offset} - target.offset;
    for (Number& value : values) value = (value * source.scale + shift) / target.scale;
  }
  const std::size_t stored = with_type(target.type, [&]<class T>(T) {
    return store_column<T, Number>(values, to + target.position, to_bytes_,
                                   is_long_integer(source) && !rescales);
  });
  if (stored < rows) refuse(source, target, from + stored * from_bytes_);
}

void RowConverter::shift(const Shift& by, const std::byte* from, std::byte* to, std::size_t rows) const {
  const std::size_t from_bytes = from_bytes_;
  const std::size_t to_bytes = to_bytes_;
  const std::int64_t steps = by.steps;
  from += by.source.position;
  to += by.target.position;
  for (; rows > 0; --rows, from += from_bytes, to += to_bytes) {
    const std::int64_t value = load<std::int32_t>(from) + steps;
    if (!std::in_range<std::int32_t>(value)) refuse(by.source, by.target, from - by.source.position);
    store(to, static_cast<std::int32_t>(value));
  }
}

void RowConverter::refuse(const Field& source, const Field& target, const std::byte* row) const {
  throw InputError(
      fmt::format("{}: the value {} of '{}' does not fit {} with scale {} and offset {}; convert the inputs "
                  "to one type first",
                  file_, source.get(row), source.name, name_of(target.type), target.scale, target.offset));
}

void RowConverter::convert_chunk(const std::byte* from, std::byte* to, std::size_t rows) const {
  const auto copy = [&](const Run& run, const std::byte* source, std::size_t stride) {
    for (std::size_t i = 0; i < rows; ++i)
      copy_short(to + i * to_bytes_ + run.to, source + i * stride + run.from, run.bytes);
  };
  for (const Run& run : blanks_) copy(run, blank_row_.data(), 0);
  if (keeps_layout_ && from != to) std::memcpy(to, from, rows * to_bytes_);
  for (const Run& run : std::span(copies_).first(keeps_layout_ ? 0 : copies_.size()))
    copy(run, from, from_bytes_);
  for (const Shift& by : shifts_) shift(by, from, to, rows);
  for (const auto& [source, target] : recodings_) {
    if (!is_long_integer(source)) {
      recode<double>(source, target, from, to, rows);
      continue;
    }
    for (std::size_t i = 0; i < rows; ++i) {
      const std::byte* const row = from + i * from_bytes_;
      if (outgrows_double(source, target, row)) {
        recode<Extended>(source, target, row, to + i * to_bytes_, 1);
      } else {
        recode<double>(source, target, row, to + i * to_bytes_, 1);
      }
    }
  }
}

void RowConverter::convert(std::span<const std::byte> from, std::byte* to) const {
  const std::size_t rows = from.size() / from_bytes_;
  for (std::size_t row = 0; row < rows; row += chunk_rows)
    convert_chunk(&from[row * from_bytes_], to + row * to_bytes_, std::min(chunk_rows, rows - row));
}

}  // namespace pointsweep
