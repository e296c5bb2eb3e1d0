#include "stream/formats/e57/columns.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "core/base/words.h"
#include "pointsweep/error.h"
#include "stream/formats/common/column_names.h"
#include "stream/formats/common/limits.h"

namespace pointsweep::e57 {
namespace {

using Kind = Channel::Kind;
using Names = std::vector<std::string>;

std::optional<std::size_t> find_number(const Scan& scan, const Names& names, std::string_view name) {
  const std::size_t index = std::find(names.begin(), names.end(), name) - names.begin();
  return index < names.size() && scan.channels[index].kind != Kind::string ? std::optional(index)
                                                                           : std::nullopt;
}

std::optional<std::array<std::size_t, 3>> find_three(const Scan& scan, const Names& names,
                                                     std::string_view words) {
  std::array<std::size_t, 3> three{};
  for (std::size_t& index : three) {
    const auto found = find_number(scan, names, take_word(words));
    if (!found) return std::nullopt;
    index = *found;
  }
  return three;
}

/// What a channel is once its limits are those of all scans.
Channel rescaled(const Channel& stored) {
  if (stored.white == 0) return stored;
  if (stored.white == 1) return {.kind = Kind::float32};
  return {.minimum = 0, .maximum = static_cast<std::int64_t>(stored.white)};
}

/// Makes `merged` hold the values of `other` too.
void merge(Channel& merged, const Channel& other) {
  if (merged.kind != other.kind || merged.scale != other.scale || merged.offset != other.offset) {
    merged = {.kind = Kind::float64};
  }
  merged.minimum = std::min(merged.minimum, other.minimum);
  merged.maximum = std::max(merged.maximum, other.maximum);
}

Field field_of(const std::string& name, const Channel& channel) {
  using enum ScalarType;
  if (channel.kind != Kind::integer || !(channel.scale > 0))
    return {name, channel.kind == Kind::float32 ? float32 : float64};
  const auto fits = [&](ScalarType type) {
    return with_type(type, [&]<class T>(T) {
      return static_cast<double>(channel.minimum) >= static_cast<double>(std::numeric_limits<T>::lowest()) &&
             static_cast<double>(channel.maximum) <= static_cast<double>(std::numeric_limits<T>::max());
    });
  };
  // Coordinates get room to move.
  if (is_coordinate(name))
    return fits(int32) ? Field{name, int32, channel.scale, channel.offset} : Field{name, float64};
  for (const ScalarType type : {uint8, int8, uint16, int16, int32, uint32}) {
    if (fits(type)) return {name, type, channel.scale, channel.offset};
  }
  return {name, int64, channel.scale, channel.offset};
}

/// Gathers the columns of scan after scan.
class SchemaBuilder {
 public:
  void add(const Scan& scan, const Roles& roles) {
    ++scans_;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const Channel& stored = scan.channels[roles.position[axis]];
      const bool needs_nan = roles.invalid && stored.kind == Kind::integer;
      const bool computed = roles.spherical || scan.is_posed() || needs_nan;
      add(std::string(1, "xyz"[axis]), computed ? Channel{.kind = Kind::float64} : stored);
    }
    for (const Roles::Attribute& attribute : roles.attributes) {
      const Channel& stored = scan.channels[attribute.channel];
      const bool computed = is_normal(attribute.name) && roles.turned_normal && stored.kind == Kind::integer;
      add(attribute.name, computed ? Channel{.kind = Kind::float32} : rescaled(stored));
    }
    if (roles.adds_gps_time) add("gps_time", {.kind = Kind::float64});
    for (const Channel& channel : scan.channels) {
      if (channel.kind == Kind::string && strings_.size() < limits::columns) note(strings_, channel.name);
    }
  }

  std::size_t columns() const { return order_.size(); }

  Schema finish(const std::string& file, Monitor& monitor) const {
    Schema schema;
    Names partial;
    for (const std::string& name : order_) {
      const Column& column = columns_.at(name);
      schema.add(field_of(name, column.channel));
      if (column.scans < scans_) partial.push_back(name);
    }
    const auto warn = [&](std::string_view what, const Names& names) {
      if (!names.empty()) monitor.warn(fmt::format("{}: {}: {}", file, what, listed(names)));
    };
    warn("fields of text are not read from E57, so these are left out", strings_);
    warn("only some scans have these columns, and the points of the others get 0", partial);
    warn("the scans give these columns different ranges, and their values are not rescaled", mixed_);
    return schema;
  }

 private:
  struct Column {
    Channel channel;
    std::size_t scans = 0;
  };

  static void note(Names& names, const std::string& name) {
    if (std::find(names.begin(), names.end(), name) == names.end()) names.push_back(name);
  }

  void add(const std::string& name, const Channel& channel) {
    const auto [place, is_new] = columns_.try_emplace(name, Column{channel});
    if (is_new) order_.push_back(name);
    Channel& merged = place->second.channel;
    if (is_colour(name) && (merged.kind != channel.kind || merged.bits() != channel.bits()))
      note(mixed_, name);
    merge(merged, channel);
    ++place->second.scans;
  }

  std::map<std::string, Column> columns_;
  Names order_, strings_, mixed_;
  std::size_t scans_ = 0;
};

}  // namespace

std::optional<Roles> find_roles(const Scan& scan) {
  Names names;
  for (const Channel& channel : scan.channels) names.push_back(channel.name);
  names.insert(names.begin(), {"x", "y", "z"});  // So that no other field takes these names.
  names = translate_names(names);
  names.erase(names.begin(), names.begin() + 3);

  Roles roles;
  auto position = find_three(scan, names, "cartesianX cartesianY cartesianZ");
  roles.spherical = !position;
  if (!position) position = find_three(scan, names, "sphericalRange sphericalAzimuth sphericalElevation");
  if (!position) return std::nullopt;
  roles.position = *position;
  roles.invalid =
      find_number(scan, names, roles.spherical ? "sphericalInvalidState" : "cartesianInvalidState");
  roles.adds_gps_time = scan.start_time > 0 && find_number(scan, names, "timeStamp") &&
                        std::find(names.begin(), names.end(), "gps_time") == names.end();
  if (scan.is_turned()) roles.turned_normal = find_three(scan, names, "nx ny nz");
  for (std::size_t i = 0; i < names.size(); ++i) {
    const bool is_position = std::find(position->begin(), position->end(), i) != position->end();
    if (!is_position && i != roles.invalid && scan.channels[i].kind != Kind::string)
      roles.attributes.push_back({i, names[i]});
  }
  return roles;
}

Schema make_schema(const PagedFile& file, const Document& document, Monitor& monitor) {
  SchemaBuilder builder;
  for (std::size_t i = 0; i < document.scans.size(); ++i) {
    const Scan& scan = document.scans[i];
    if (scan.count == 0) continue;
    monitor.advance(0);
    const auto roles = find_roles(scan);
    if (!roles) {
      throw InputError(
          fmt::format("{}: scan {} has neither Cartesian nor spherical coordinates; export it with them",
                      file.name(), i + 1));
    }
    builder.add(scan, *roles);
    if (builder.columns() > limits::columns) {
      throw InputError(fmt::format("{}: by scan {} there are more columns than the limit of {}; export fewer",
                                   file.name(), i + 1, limits::columns));
    }
  }
  Schema schema = builder.finish(file.name(), monitor);
  for (const char* axis : {"x", "y", "z"}) {
    if (schema.find(axis) == nullptr) schema.add({axis, ScalarType::float64});
  }
  return schema;
}

}  // namespace pointsweep::e57
