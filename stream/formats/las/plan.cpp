#include "stream/formats/las/plan.h"

#include <fmt/core.h>

#include "pointsweep/error.h"
#include "stream/formats/common/column_names.h"
#include "stream/formats/las/grid.h"

namespace pointsweep::las {
namespace {

constexpr PointFormat fullest_legacy{3};
constexpr PointFormat fullest_extended{8};
constexpr std::array<const char*, 3> axes{"x", "y", "z"};
constexpr std::array<const char*, 3> colors{"red", "green", "blue"};

// Scales of a 16-bit slot: for 8-bit colours, as the specification asks, and for values from 0 to 1.
constexpr double eight_bits = 1.0 / 256;
constexpr double unit_range = 1.0 / 65535;
// PTS has intensities of 12 bits with a sign.
constexpr double twelve_bits = 1.0 / 16;
constexpr double least_pts_intensity = -2048;

bool is_signed_intensity(const Extremes& values) {
  return values.whole && values.lowest < 0 && values.lies_in(least_pts_intensity, -least_pts_intensity - 1);
}

/// Whether the slot holds these values: exactly, or an angle to the nearest step.
bool holds(const Slot& slot, const Field& field, const Extremes& values) {
  if (!is_integer(slot.field.type)) return !is_integer(field.type) || values.lies_in(-0x1p53, 0x1p53);
  const Extremes room = Extremes::of_type(slot.field);
  return values.lies_in(room.lowest, slot.bits != 0 ? (1U << slot.bits) - 1 : room.highest) &&
         (values.whole || slot.field.is_scaled());
}

bool contains(const std::vector<std::string>& names, const std::string& name) {
  return std::ranges::find(names, name) != names.end();
}

}  // namespace

bool needs_bounds(const Schema& schema) {
  return !std::ranges::all_of(axes, [&](const char* axis) { return has_las_grid(*schema.find(axis)); });
}

Planner::Planner(const OutputHeader& header, Storage storage, const WriteOptions& options, std::string output,
                 Monitor& monitor)
    : schema_(header.schema),
      source_(std::dynamic_pointer_cast<const Details>(header.metadata.details)),
      storage_(storage),
      keeps_eight_bits_(options.color_depth == 8),
      lattice_(header.metadata.lattice),
      output_(std::move(output)),
      monitor_(monitor) {
  if (source_) source_slots_ = source_->slots();
  if (needs_bounds(schema_)) bounds_ = header.bounds();
}

const Field* Planner::candidate(const std::string& name) const {
  const bool is_extra = std::ranges::any_of(source_slots_, [&](const Slot& slot) {
    return slot.field.name == name && slot.field.position >= source_->header.shape().format.bytes();
  });
  return is_extra ? nullptr : schema_.find(name);
}

bool Planner::came_from(const Field& field, const Slot& slot) const {
  const auto width = [](const Slot& of) { return of.bits != 0 ? of.bits : 8; };
  return stores_alike(field, slot.field) && std::ranges::any_of(source_slots_, [&](const Slot& old) {
           return old.field.name == field.name && width(old) <= width(slot);
         });
}

std::vector<std::string> Planner::doubtful_fields() const {
  std::vector<std::string> names;
  for (const char* axis : axes) {
    if (schema_.find(axis)->type == ScalarType::float64 && !lattice_) names.emplace_back(axis);
  }
  for (const PointFormat format : {fullest_legacy, fullest_extended}) {
    if (source_ && source_->header.shape().format.is_extended() && !format.is_extended()) continue;
    for (const Slot& slot : format.slots()) {
      const Field* field = candidate(slot.field.name);
      if (field != nullptr && !is_coordinate(field->name) && !came_from(*field, slot) &&
          !holds(slot, *field, Extremes::of_type(*field))) {
        names.push_back(field->name);
      }
    }
  }
  return names;
}

std::optional<double> Planner::scale_for(const Slot& slot, const FieldExtremes& found) const {
  const Field* field = candidate(slot.field.name);
  if (field == nullptr) return std::nullopt;
  if (came_from(*field, slot)) return slot.field.scale;
  if (!is_colour(field->name)) {
    if (holds(slot, *field, found.of(*field))) return slot.field.scale;
    if (field->name == "intensity" && is_signed_intensity(found.of(*field))) return twelve_bits;
    if (field->name != "intensity" || !found.of(*field).lies_in(0, 65535)) return std::nullopt;
    return found.of(*field).lies_in(0, 1) ? unit_range : 1;
  }
  const auto all_channels = [&](double highest, bool whole) {
    return std::ranges::all_of(colors, [&](const char* name) {
      const Field* channel = candidate(name);
      return channel != nullptr && found.of(*channel).lies_in(0, highest) &&
             (found.of(*channel).whole || !whole);
    });
  };
  if (all_channels(255, true)) return keeps_eight_bits_ ? 1 : eight_bits;
  if (all_channels(65535, true)) return 1;
  if (all_channels(1, false)) return unit_range;
  return std::nullopt;
}

PointFormat Planner::choose_format(const FieldExtremes& found) const {
  const auto taken_by = [&](PointFormat format) {
    std::vector<std::string> names;
    for (const Slot& slot : format.slots()) {
      if (is_coordinate(slot.field.name) || scale_for(slot, found)) names.push_back(slot.field.name);
    }
    return names;
  };
  const std::vector<std::string> legacy = taken_by(fullest_legacy);
  const std::vector<std::string> extended = taken_by(fullest_extended);
  const PointFormat old = source_ ? source_->header.shape().format : PointFormat{};
  return PointFormat::with(
      {.extended =
           old.is_extended() || storage_ == Storage::copc ||
           !std::ranges::all_of(extended, [&](const std::string& name) { return contains(legacy, name); }),
       .time = old.has_time() || contains(extended, "gps_time"),
       .color = old.has_color() || contains(extended, "red"),
       .infrared = old.has_infrared() || contains(extended, "infrared"),
       .waveform = old.has_waveform() && storage_ != Storage::copc});
}

void Planner::place_coordinates(Plan& plan, const FieldExtremes& found) const {
  const std::vector<Slot> slots = plan.shape.format.slots();
  for (std::size_t axis = 0; axis < axes.size(); ++axis) {
    const Field& field = *schema_.find(axes[axis]);
    const auto grid = lattice_ && !is_integer(field.type)
                          ? grid_on(lattice_->axes[axis], bounds_.lo[axis], bounds_.hi[axis])
                          : choose_grid(field, bounds_.lo[axis], bounds_.hi[axis], found.of(field).decimals);
    if (!grid) {
      throw InputError(fmt::format(
          "{}: {} runs from {} to {}, which overflows the 32-bit coordinates of LAS even in steps of 0.01; "
          "remove stray points with -s outliers, or write PLY",
          output_, field.name, bounds_.lo[axis], bounds_.hi[axis]));
    }
    Slot& slot = plan.transfers.emplace_back(Transfer{field, slots[axis]}).to;
    slot.field.scale = grid->scale;
    slot.field.offset = grid->offset;
  }
}

std::vector<std::string> Planner::place_standard_fields(Plan& plan, const FieldExtremes& found) const {
  std::vector<std::string> placed(axes.begin(), axes.end());
  for (Slot& slot : plan.shape.format.slots()) {
    const auto scale = is_coordinate(slot.field.name) ? std::nullopt : scale_for(slot, found);
    if (!scale) continue;
    slot.field.scale = *scale;
    if (slot.field.name == "gps_time" && storage_ == Storage::copc && source_) {
      // COPC is LAS 1.4, which has no time offset.
      constexpr double adjusted = Header::adjusted_time_origin;
      slot.field.offset = adjusted - source_->header.time_origin().value_or(adjusted);
    }
    if (slot.field.name == "intensity" && *scale == twelve_bits) {
      slot.field.offset = least_pts_intensity;
      monitor_.notice(fmt::format(
          "{}: intensities of -2048 to 2047, as PTS has, become (intensity + 2048) * 16", output_));
    }
    const Field& field = *candidate(slot.field.name);
    plan.transfers.push_back({field, slot});
    const bool rounded = *scale == unit_range || (field.name == "intensity" && !found.of(field).whole);
    if (!rounded) placed.push_back(field.name);
    if (*scale == eight_bits && slot.field.name == "red") {
      monitor_.notice(fmt::format("{}: 8-bit colours are multiplied by 256, as LAS asks", output_));
    }
  }
  if (place_angle_rank(plan, found)) placed.emplace_back("scan_angle_rank");
  if (const Field* outlier = candidate("outlier"); outlier != nullptr && outlier->type == ScalarType::uint8) {
    plan.outlier = *outlier;
    placed.push_back(outlier->name);
  }
  return placed;
}

bool Planner::place_angle_rank(Plan& plan, const FieldExtremes& found) const {
  const Field* rank = candidate("scan_angle_rank");
  if (rank == nullptr || candidate("scan_angle") != nullptr) return false;
  for (const Slot& slot : plan.shape.format.slots()) {
    if (slot.field.name != "scan_angle" || !holds(slot, *rank, found.of(*rank))) continue;
    plan.transfers.push_back({*rank, slot});
    return true;
  }
  return false;
}

std::string Planner::spelling(const Field& field, const Plan& plan) const {
  if (is_normal(field.name)) return fmt::format("Normal{}", "XYZ"[field.name.back() - 'x']);
  const std::vector<Slot> slots = plan.shape.format.slots();
  if (std::ranges::any_of(slots, [&](const Slot& slot) { return slot.field.name == field.name; })) {
    const bool rounded =
        std::ranges::any_of(plan.transfers, [&](const Transfer& t) { return t.from == field; });
    monitor_.warn(fmt::format(
        "{0}: the LAS field {1} cannot hold the values of {1}, {2}; they are kept exactly in the "
        "extra bytes source_{1}",
        output_, field.name, rounded ? "so it has them rounded to 16 bits" : "so it is left empty"));
    return "source_" + field.name;
  }
  if (field.name.size() > sizeof(Descriptor::name)) {
    monitor_.warn(fmt::format("{}: the name {} is cut to the 32 bytes that LAS allows", output_, field.name));
  }
  return field.name;
}

void Planner::place_extra_bytes(Plan& plan, std::vector<std::string> placed) const {
  const auto append = [&](const Field& field, const Slot& slot) {
    plan.transfers.push_back({field, slot});
    plan.transfers.back().to.field.position = plan.shape.bytes();
    plan.shape.extra_bytes += size_of(slot.field.type);
    placed.push_back(field.name);
  };
  plan.keeps_descriptors = source_ != nullptr && !source_->compatibility;
  for (const Attribute& attribute :
       source_ ? std::span(source_->extras.attributes) : std::span<const Attribute>()) {
    bool intact = true;
    for (std::size_t at = 0; at < attribute.fields.size(); ++at) {
      const Field* field = schema_.find(attribute.fields[at].name);
      intact = intact && field != nullptr && stores_alike(*field, column_of(attribute.slot(at)));
    }
    plan.keeps_descriptors = plan.keeps_descriptors && intact;
    if (!intact) continue;
    plan.descriptors.push_back(attribute.descriptor);
    for (std::size_t at = 0; at < attribute.fields.size(); ++at) {
      append(*schema_.find(attribute.fields[at].name), attribute.slot(at));
    }
  }
  for (const Field& field : schema_.fields()) {
    if (contains(placed, field.name)) continue;
    plan.keeps_descriptors = false;
    plan.descriptors.push_back(describe(field, spelling(field, plan)));
    append(field, {field});
  }
  constexpr std::size_t most_descriptors = longest_vlr / sizeof(Descriptor);
  if (plan.shape.extra_bytes > most_extra_bytes ||
      (!plan.keeps_descriptors && plan.descriptors.size() > most_descriptors)) {
    throw InputError(fmt::format(
        "{}: the points need {} extra bytes in {} attributes, and the limits are {} and {}; write PLY",
        output_, plan.shape.extra_bytes, plan.descriptors.size(), most_extra_bytes, most_descriptors));
  }
}

Plan Planner::plan(const FieldExtremes& found) const {
  Plan plan{.shape = {choose_format(found)}, .storage = storage_};
  place_coordinates(plan, found);
  place_extra_bytes(plan, place_standard_fields(plan, found));
  return plan;
}

}  // namespace pointsweep::las
