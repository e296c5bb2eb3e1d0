#include "stream/input/schema_merger.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/base/common_names.h"
#include "core/base/scalar.h"
#include "stream/input/row_converter.h"

namespace pointsweep {
namespace {

/// Whether every value of `narrow` is a value of `wide`.
bool holds(ScalarType wide, ScalarType narrow) {
  const auto traits = [](ScalarType type) {
    return with_type(type, []<class T>(T) {
      return std::pair{std::numeric_limits<T>::digits, std::numeric_limits<T>::is_signed};
    });
  };
  const auto [wide_digits, wide_signed] = traits(wide);
  const auto [narrow_digits, narrow_signed] = traits(narrow);
  return wide_digits >= narrow_digits && (wide_signed || !narrow_signed) &&
         (is_integer(narrow) || !is_integer(wide));
}

/// Where no type is exact, which takes a 64-bit integer, the conversion checks each value.
ScalarType common_type(ScalarType a, ScalarType b) {
  for (auto code = static_cast<int>(ScalarType::int8); code <= static_cast<int>(ScalarType::float64);
       ++code) {
    const auto type = static_cast<ScalarType>(code);
    if (holds(type, a) && holds(type, b) && is_integer(type) == (is_integer(a) && is_integer(b))) return type;
  }
  return is_integer(a) && is_integer(b) ? ScalarType::int64 : ScalarType::float64;
}

/// Whether `length` is a whole number of steps, as far as doubles of this magnitude can tell.
bool is_multiple(double length, double step, double magnitude) {
  const double steps = length / step;
  const double blur = 4 * std::numeric_limits<double>::epsilon() * std::abs(magnitude / step);
  return blur < 0.01 && std::abs(steps - std::rint(steps)) <= blur;
}

bool nests(const Field& fine, const Field& coarse) {
  constexpr double most_refinement = 1 << 20;
  return is_integer(fine.type) && is_integer(coarse.type) &&
         std::abs(coarse.scale / fine.scale) <= most_refinement &&
         is_multiple(coarse.scale, fine.scale, coarse.scale) &&
         is_multiple(coarse.offset - fine.offset, fine.scale,
                     std::max(std::abs(coarse.offset), std::abs(fine.offset)));
}

void append_name(std::string& list, const std::string& name) {
  list.append(list.empty() ? "" : ", ").append(name);
}

}  // namespace

void SchemaMerger::merge(Entry& entry, const Field& other) {
  Field& field = entry.field;
  if (field.scale == other.scale && field.offset == other.offset) {
    field.type = common_type(field.type, other.type);
    entry.regridded &= is_integer(field.type);
    return;
  }
  const bool other_is_finer = std::abs(other.scale) < std::abs(field.scale);
  entry.regridded = other_is_finer ? nests(other, field) : nests(field, other);
  entry.lost_grid = !entry.regridded;
  if (entry.lost_grid) {
    field = {field.name, ScalarType::float64};
  } else {
    if (other_is_finer) field = other;
    field.type = ScalarType::int64;
  }
}

void SchemaMerger::add(const Schema& schema, std::string_view input) {
  for (Entry& entry : entries_) {
    if (entry.lacking.empty() && schema.find(entry.field.name) == nullptr) entry.lacking = input;
  }
  for (const Field& field : schema.fields()) {
    const auto known =
        std::ranges::find_if(entries_, [&](const Entry& e) { return e.field.name == field.name; });
    if (known == entries_.end()) {
      entries_.push_back({field, first_input_});
    } else {
      merge(*known, field);
    }
    if (is_coordinate(field.name)) ++grid_users_[{field.name[0], field.scale, field.offset}];
  }
  ++inputs_;
  if (first_input_.empty()) first_input_ = input;
  const bool has_rank = schema.find(scan_angle_rank) != nullptr;
  const bool has_angle = schema.find(scan_angle) != nullptr;
  has_both_angles_ |= has_rank && has_angle;
  if (!has_rank && !has_angle && lacking_angles_.empty()) lacking_angles_ = input;
}

std::vector<SchemaMerger::Entry> SchemaMerger::joined() const {
  std::vector<Entry> entries = entries_;
  const auto name_of = [](const Entry& entry) -> std::string_view { return entry.field.name; };
  const auto angle = std::ranges::find(entries, scan_angle, name_of);
  const auto rank = std::ranges::find(entries, scan_angle_rank, name_of);
  if (has_both_angles_ || angle == entries.end() || rank == entries.end()) return entries;
  angle->lacking = lacking_angles_;
  // The steps of LAS give whole degrees back; of other values that is not certain.
  const bool is_las =
      rank->field.type == ScalarType::int8 && !rank->field.is_scaled() && angle->field.scale == 0.006;
  if (!is_las) angle->field = {angle->field.name, ScalarType::float64};
  entries.erase(rank);
  return entries;
}

Schema SchemaMerger::result() const {
  Schema schema;
  for (const Entry& entry : joined()) schema.add(entry.field);
  return schema;
}

Schema SchemaMerger::regridded() const {
  Schema schema;
  for (const Entry& entry : entries_) {
    if (entry.regridded) schema.add(entry.field);
  }
  return schema;
}

std::vector<double> SchemaMerger::steady_offsets(const Field& field, double middle) const {
  std::vector<double> offsets;
  for (const auto& [grid, users] : grid_users_) {
    const auto [axis, scale, offset] = grid;
    if (axis == field.name[0] && scale == field.scale && 4 * users >= 3 * inputs_) offsets.push_back(offset);
  }
  const double period = 1e9 * field.scale;
  offsets.insert(offsets.end(), {0.0, std::rint(middle / period) * period + 0.0});
  std::erase_if(offsets, [&](double offset) {
    return !is_multiple(offset - field.offset, field.scale,
                        std::max(std::abs(offset), std::abs(field.offset)));
  });
  return offsets;
}

void SchemaMerger::narrow(std::string_view name, double least, double greatest) {
  constexpr double limit = std::numeric_limits<std::int32_t>::max();
  Field& field = std::ranges::find_if(entries_, [&](const Entry& e) { return e.field.name == name; })->field;
  if (greatest - least >= 2 * limit) return;
  field.type = ScalarType::int32;
  if (is_coordinate(name)) {
    constexpr double roomy = 2e9;  // Points may yet move.
    for (const double offset :
         steady_offsets(field, field.offset + (least / 2 + greatest / 2) * field.scale)) {
      const double shift = (offset - field.offset) / field.scale;
      if (least - shift < -roomy || greatest - shift > roomy) continue;
      field.offset = offset;
      return;
    }
  }
  if (least < -limit || greatest > limit) field.offset += std::rint(least / 2 + greatest / 2) * field.scale;
}

std::vector<std::string> SchemaMerger::remarks() const {
  std::string lacking;
  std::string example;
  std::string doubles;
  for (const Entry& entry : joined()) {
    const std::string& name = entry.field.name;
    if (!entry.lacking.empty()) append_name(lacking, name);
    if (example.empty()) example = entry.lacking;
    if (entry.lost_grid) append_name(doubles, name);
  }
  std::vector<std::string> remarks;
  if (!lacking.empty()) {
    remarks.push_back(
        fmt::format("not all inputs have {} (for one, {}); their points get 0, or NaN in "
                    "floating-point columns other than normals",
                    lacking, example));
  }
  if (!doubles.empty())
    remarks.push_back(fmt::format("the inputs share no grid for {}; they are merged as doubles", doubles));
  return remarks;
}

}  // namespace pointsweep
