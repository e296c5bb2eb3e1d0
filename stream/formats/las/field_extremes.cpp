#include "stream/formats/las/field_extremes.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/base/scalar.h"
#include "stream/formats/las/repacker.h"

namespace pointsweep::las {
namespace {

bool has_decimals(double value, int decimals) {
  static constexpr std::array<double, Extremes::most_decimals + 1> powers{1,   1e1, 1e2, 1e3, 1e4,
                                                                          1e5, 1e6, 1e7, 1e8, 1e9};
  const double steps = value * powers[decimals];
  // A value that was computed from a far offset is off by more than its own last bits.
  const double slack = std::max(std::abs(steps) * 0x1p-50, std::abs(steps) < 0.5 ? 0 : 1e-6);
  return std::abs(steps - std::rint(steps)) <= slack;
}

/// The least and the greatest of plain integers say all about them.
template <class T>
void add_integers(const std::byte* from, std::size_t row_bytes, std::size_t count, Extremes& extremes) {
  T lowest = load<T>(from);
  T highest = lowest;
  for (std::size_t at = 1; at < count; ++at) {
    const T value = load<T>(from + at * row_bytes);
    lowest = std::min(lowest, value);
    highest = std::max(highest, value);
  }
  extremes.add(static_cast<double>(lowest));
  extremes.add(static_cast<double>(highest));
}

/// As `Extremes::add` for each, which is left to the few that may have more decimals than any before.
void add_reals(std::span<const double> values, Extremes& extremes) {
  double lowest = extremes.lowest;
  double highest = extremes.highest;
  for (const double value : values) {
    lowest = std::min(lowest, value);
    highest = std::max(highest, value);
    if (std::isnan(value) || (extremes.whole && value != std::rint(value)) ||
        (extremes.decimals <= Extremes::most_decimals && !has_decimals(value, extremes.decimals)))
      extremes.add(value);
  }
  extremes.lowest = lowest;
  extremes.highest = highest;
}

}  // namespace

Extremes Extremes::of_type(const Field& field) {
  if (!is_integer(field.type)) return {-infinity, infinity, true, false, most_decimals + 1};
  return with_type(field.type, [&]<class T>(T) {
    const double a = static_cast<double>(std::numeric_limits<T>::min()) * field.scale + field.offset;
    const double b = static_cast<double>(std::numeric_limits<T>::max()) * field.scale + field.offset;
    return Extremes{std::min(a, b), std::max(a, b), false, !field.is_scaled(),
                    field.is_scaled() ? most_decimals + 1 : 0};
  });
}

void Extremes::add(double value) {
  has_nan = has_nan || std::isnan(value);
  lowest = std::min(lowest, value);
  highest = std::max(highest, value);
  whole = whole && value == std::rint(value);
  while (decimals <= most_decimals && std::isfinite(value) && !has_decimals(value, decimals)) ++decimals;
}

FieldExtremes::FieldExtremes(const Schema& schema, std::span<const std::string> names) : schema_(schema) {
  for (const std::string& name : names) seen_[name] = {};
}

void FieldExtremes::add(std::span<const std::byte> rows) {
  const std::size_t row_bytes = schema_.row_bytes();
  const std::size_t count = rows.size() / row_bytes;
  std::array<double, 512> block;
  for (auto& [name, seen] : seen_) {
    const Field& field = *schema_.find(name);
    Extremes& extremes = seen;
    if (count > 0 && is_integer(field.type) && !field.is_scaled()) {
      with_type(field.type,
                [&]<class T>(T) { add_integers<T>(&rows[field.position], row_bytes, count, extremes); });
      continue;
    }
    for (std::size_t first = 0; first < count; first += block.size()) {
      const std::span values(block.data(), std::min(block.size(), count - first));
      gather(field, rows.data() + first * row_bytes, row_bytes, values);
      add_reals(values, extremes);
    }
  }
}

Extremes FieldExtremes::of(const Field& field) const {
  const auto found = seen_.find(field.name);
  return found != seen_.end() ? found->second : Extremes::of_type(field);
}

}  // namespace pointsweep::las
