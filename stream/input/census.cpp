#include "stream/input/census.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <utility>

#include "core/base/hash.h"
#include "core/base/scalar.h"

namespace pointsweep {
namespace {

/// Compares the values as they are stored, and scales only the extremes.
template <class T>
void widen_range(ValueRange& range, const Field& field, std::size_t row_bytes,
                 std::span<const std::byte> rows) {
  T lowest = std::numeric_limits<T>::max();
  T highest = std::numeric_limits<T>::lowest();
  for (std::size_t at = field.position; at < rows.size(); at += row_bytes) {
    const T value = load<T>(&rows[at]);
    if (std::isfinite(value)) {
      lowest = std::min(lowest, value);
      highest = std::max(highest, value);
    } else {
      ++range.non_finite;
    }
  }
  if (lowest > highest) return;
  for (const T stored : {lowest, highest}) {
    const double value = static_cast<double>(stored) * field.scale + field.offset;
    range.lowest = std::min(range.lowest, value);
    range.highest = std::max(range.highest, value);
  }
}

void count_values(const Schema& schema, std::string_view name, std::span<const std::byte> rows,
                  std::optional<ValueCounts>& counts) {
  const Field* const field = schema.find(name);
  if (field == nullptr) return;
  ValueCounts& tally = counts ? *counts : counts.emplace();
  with_type(field->type, [&]<class T>(T) {
    for (std::size_t at = field->position; at < rows.size(); at += schema.row_bytes()) {
      const double value = static_cast<double>(load<T>(&rows[at])) * field->scale + field->offset;
      if (value >= 0 && value <= 255 && value == static_cast<int>(value)) ++tally[static_cast<int>(value)];
    }
  });
}

constexpr std::size_t most_cells = 1 << 16;
constexpr std::size_t table_size = 2 * most_cells;
constexpr std::array<double, 2> vacant{0.5, 0.5};  // Cells have whole numbers.

}  // namespace

void Census::add(const Schema& schema, std::span<const std::byte> rows) {
  for (const Field& field : schema.fields()) {
    with_type(field.type,
              [&]<class T>(T) { widen_range<T>(ranges[field.name], field, schema.row_bytes(), rows); });
  }
  count_values(schema, "classification", rows, classes);
  count_values(schema, "return_number", rows, returns);
}

std::string_view class_name(std::size_t number) {
  static constexpr std::array<std::string_view, 23> names{"never classified",
                                                          "unclassified",
                                                          "ground",
                                                          "low vegetation",
                                                          "medium vegetation",
                                                          "high vegetation",
                                                          "building",
                                                          "low noise",
                                                          "key point",
                                                          "water",
                                                          "rail",
                                                          "road",
                                                          "overlap",
                                                          "guard wire",
                                                          "wire",
                                                          "pylon",
                                                          "insulator",
                                                          "bridge",
                                                          "high noise",
                                                          "overhead structure",
                                                          "ignored ground",
                                                          "snow",
                                                          "temporal exclusion"};
  return number < names.size() ? names[number] : "";
}

Coverage::Coverage(MemoryBudget& memory)
    : table_(table_size, vacant, Charge{memory, "the covered area"}), spare_(table_.get_allocator()) {
  spare_.reserve(most_cells + 1);
}

void Coverage::add(const Vec3& point) {
  ++points_;
  // Adding 0 turns -0 into 0, which has other bits.
  const Cell cell{std::floor(point.x * cells_a_unit_) + 0.0, std::floor(point.y * cells_a_unit_) + 0.0};
  if (std::exchange(last_, cell) == cell) return;
  insert(cell);
  while (cells_ > most_cells) coarsen();
}

void Coverage::insert(const Cell& cell) {
  std::size_t at =
      scramble(scramble(std::bit_cast<std::uint64_t>(cell[0])) + std::bit_cast<std::uint64_t>(cell[1]));
  for (; table_[at % table_size] != vacant; ++at) {
    if (table_[at % table_size] == cell) return;
  }
  table_[at % table_size] = cell;
  ++cells_;
}

void Coverage::coarsen() {
  spare_.clear();
  for (Cell& cell : table_) {
    if (cell != vacant) spare_.push_back({std::floor(cell[0] / 2), std::floor(cell[1] / 2)});
    cell = vacant;
  }
  cells_ = 0;
  last_.reset();
  cells_a_unit_ /= 2;
  for (const Cell& cell : spare_) insert(cell);
}

std::optional<double> Coverage::area() {
  constexpr std::uint64_t cell_points = 12;
  constexpr std::size_t fewest_cells = 16;
  while (cells_ >= fewest_cells && points_ < cell_points * cells_) coarsen();
  const double area = static_cast<double>(cells_) / cells_a_unit_ / cells_a_unit_;
  return cells_ >= fewest_cells && std::isfinite(area) ? std::optional(area) : std::nullopt;
}

}  // namespace pointsweep
