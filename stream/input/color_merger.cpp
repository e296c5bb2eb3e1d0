#include "stream/input/color_merger.h"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "stream/formats/common/colors.h"

namespace pointsweep {
namespace {

/// Looks at a part's rows until its range is settled, or at `most_rows`.
ColorGauge gauge_of(const PartStore& store, std::size_t part, std::uint64_t most_rows, Runtime& runtime) {
  const Schema schema = store.schema(part);
  ColorGauge gauge(schema);
  // Only integers without a sign are sure to be regular in the rows that follow.
  const bool may_stop =
      schema.find("red")->type == ScalarType::uint8 || schema.find("red")->type == ScalarType::uint16;
  const std::uint64_t step = 16 * kibibyte / schema.row_bytes() + 1;
  const std::uint64_t count = std::min(store.size(part), most_rows);
  Buffer<std::byte> rows(runtime.charge("a block of input"));
  for (std::uint64_t first = 0; first < count && !(may_stop && gauge.is_settled()); first += step) {
    rows.resize(std::min(step, count - first) * schema.row_bytes());
    store.read_as_stored(part, first, rows);
    gauge.add(rows);
    runtime.monitor.advance(0);
  }
  return gauge;
}

/// Values of one type are left alone: a dark tile of 16 bits looks like one of 8.
std::optional<std::string> remark_on_dark_part(const PartStore& store, std::span<const std::size_t> parts,
                                               Runtime& runtime) {
  const auto is_deep = [&](std::size_t part) {
    return gauge_of(store, part, 256, runtime).range() == ColorRange::sixteen_bits;
  };
  if (std::ranges::none_of(parts, is_deep)) return std::nullopt;
  for (const std::size_t part : parts) {
    const ColorGauge gauge = gauge_of(store, part, store.size(part), runtime);
    if (gauge.range() == ColorRange::sixteen_bits || gauge.is_black()) continue;
    return fmt::format(
        "no colour of {} is above 255, while other inputs have 16 bits in the same type; values are kept, so "
        "if it has 8 bits, convert it first with --color-depth 16",
        store.path(part));
  }
  return std::nullopt;
}

/// An alpha grows with the colours, so it needs room too.
Schema with_color_type(const Schema& schema, ScalarType type) {
  Schema result;
  for (const Field& field : schema.fields()) {
    const bool is_narrow_alpha = field.name == "alpha" && size_of(field.type) < size_of(type);
    const bool follows = is_narrow_alpha || std::ranges::count(color_channels, field.name) > 0;
    result.add(follows ? Field{field.name, type} : field);
  }
  return result;
}

}  // namespace

std::optional<std::string> merge_colors(PartStore& store, Schema& merged, Runtime& runtime) {
  std::vector<std::size_t> parts;
  bool differs = false;
  for (std::size_t part = 0; part < store.parts() && has_colors(merged); ++part) {
    const Schema schema = store.schema(part);
    if (!has_colors(schema) || store.size(part) == 0) continue;
    parts.push_back(part);
    differs = differs || schema.find("red")->type != merged.find("red")->type;
  }
  if (parts.size() < 2) return std::nullopt;
  if (!differs) return remark_on_dark_part(store, parts, runtime);

  std::vector<ColorRange> ranges;
  for (const std::size_t part : parts) {
    const ColorGauge gauge = gauge_of(store, part, store.size(part), runtime);
    if (!gauge.is_regular())
      return fmt::format("{} has colours outside 0 to 65535, so no input's are rescaled", store.path(part));
    ranges.push_back(gauge.range());
  }
  const auto [shallowest, deepest] = std::ranges::minmax(ranges);
  if (shallowest == deepest) return std::nullopt;
  const ScalarType type = deepest == ColorRange::eight_bits ? ScalarType::uint8 : ScalarType::uint16;
  for (std::size_t i = 0; i < parts.size(); ++i)
    store.scale_colors(parts[i], white_of(deepest) / white_of(ranges[i]));
  merged = with_color_type(merged, type);
  return fmt::format("the inputs differ in the depth of their colours; all are rescaled to {} bits",
                     8 * size_of(type));
}

}  // namespace pointsweep
