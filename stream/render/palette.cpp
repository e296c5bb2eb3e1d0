#include "stream/render/palette.h"

#include <fmt/core.h>

#include "core/base/spelling.h"
#include "stream/render/class_colors.h"

namespace pointsweep::render {
namespace {

constexpr std::uint16_t no_value = 0xffff;
constexpr double last_step = no_value - 1;
constexpr Color clay{222, 214, 200};
constexpr Color grey{120, 120, 120};

// Lightness rises all the way, and the dark end still shows its shading.
constexpr std::array<Color, 6> ramp{
    {{88, 72, 168}, {62, 122, 194}, {52, 170, 172}, {112, 200, 122}, {214, 216, 96}, {255, 240, 196}}};
// From blue through a pale middle to red.
constexpr std::array<Color, 5> diverging_ramp{
    {{40, 96, 224}, {130, 176, 240}, {236, 234, 228}, {244, 160, 112}, {216, 44, 40}}};
constexpr std::size_t most_labels = 12;

Color along(std::span<const Color> stops, double share) {
  const double place = share * static_cast<double>(stops.size() - 1);
  const std::size_t below = std::min(static_cast<std::size_t>(place), stops.size() - 2);
  return stops[below] +
         (stops[below + 1] - stops[below]) * static_cast<float>(place - static_cast<double>(below));
}

/// As far on both sides of 0, unless the values lie on one.
Palette::Range range_about_zero(std::span<const double> rising) {
  double reach = std::max(-quantile(rising, 0.005), quantile(rising, 0.995));
  if (reach == 0) reach = std::max(-rising.front(), rising.back());
  if (reach == 0) reach = 1;
  return {rising.front() < 0 ? -reach : 0, reach};
}

/// `share` of `steps`, within 0 and `steps`; 0 for NaN.
unsigned quantize(double share, double steps) {
  return share > 0 ? static_cast<unsigned>(std::rint(std::min(share, 1.0) * steps)) : 0;
}

std::uint16_t pack(const Vec3& shares) {
  return static_cast<std::uint16_t>(quantize(shares.x, 31) << 11 | quantize(shares.y, 63) << 5 |
                                    quantize(shares.z, 31));
}

/// The range of all colour channels; empty if one is missing.
std::optional<Palette::Range> rgb_range(const RowSample& sample) {
  Palette::Range range{infinity, -infinity};
  for (const char* name : {"red", "green", "blue"}) {
    const Field* const field = sample.schema().find(name);
    if (field == nullptr) return std::nullopt;
    const std::vector<double> values = sample.values(*field);
    if (!values.empty()) range = {std::min(range[0], values.front()), std::max(range[1], values.back())};
  }
  return range;
}

[[noreturn]] void reject(const Schema& schema, const std::string& name) {
  std::vector<std::string> names;
  for (const Field& field : schema.fields()) names.push_back(field.name);
  throw UsageError(fmt::format("--color: the cloud has no column '{}'; {}", name, suggestion(name, names)));
}

}  // namespace

Palette::Palette(const RowSample& sample, const std::string& what, const std::optional<Range>& range,
                 bool is_terrain) {
  const std::optional<Range> rgb = rgb_range(sample);
  if (what == "rgb" || (what.empty() && rgb && (*rgb)[0] < (*rgb)[1])) {
    kind_ = Kind::rgb;
    fields_ = {"red", "green", "blue"};
    // The values tell the depth, since 16-bit fields often hold 8-bit colours.
    if (rgb) range_ = {0, (*rgb)[1] > 255 ? 65535.0 : (*rgb)[1] > 1 ? 255.0 : 1.0};
  } else if (what == "normals") {
    kind_ = Kind::normals;
    fields_ = {"nx", "ny", "nz"};
  } else if (what.empty() ? is_terrain || range : what != "none") {
    use_column(sample, what.empty() ? "z" : what, range);
  }
  for (const std::string& name : fields_) {
    if (sample.schema().find(name) == nullptr) reject(sample.schema(), name);
  }
}

void Palette::use_column(const RowSample& sample, const std::string& name,
                         const std::optional<Range>& range) {
  kind_ = Kind::ramp;
  fields_ = {name};
  const Field* const field = sample.schema().find(name);
  if (field == nullptr) return;
  std::vector<double> values = sample.values(*field);
  if (values.empty()) values = {0};
  if (name == "distance") {
    kind_ = Kind::diverging;
    range_ = range.value_or(range_about_zero(values));
    return;
  }
  range_ = range.value_or(Range{quantile(values, 0.01), quantile(values, 0.99)});
  if (range) return;
  if (range_[0] == range_[1]) range_ = {values.front(), values.back()};
  const auto distinct = static_cast<std::size_t>(std::unique(values.begin(), values.end()) - values.begin());
  const bool is_byte = field->type == ScalarType::uint8 && !field->is_scaled();
  if (is_byte && distinct <= most_labels) kind_ = Kind::labels;
  const auto is_class = [](double value) { return value >= 0 && value <= 255 && value == std::floor(value); };
  if (name == "classification" && std::ranges::all_of(values, is_class)) kind_ = Kind::classes;
}

std::uint16_t Palette::encode(const Vec3& values) const {
  switch (kind_) {
    case Kind::plain:
      return 0;
    case Kind::rgb:
      return pack(values / range_[1]);
    case Kind::normals:
      return pack(values / (2 * norm(values)) + Vec3{0.5, 0.5, 0.5});
    case Kind::ramp:
    case Kind::diverging:
    case Kind::classes:
    case Kind::labels:
      break;
  }
  if (std::isnan(values.x)) return no_value;
  if (is_discrete()) return static_cast<std::uint16_t>(quantize(values.x / 255, 255));
  const double share =
      values.x == range_[0] && values.x == range_[1] ? 0.5 : (values.x - range_[0]) / (range_[1] - range_[0]);
  return static_cast<std::uint16_t>(quantize(share, last_step));
}

Color Palette::decode(std::uint16_t code) const {
  if (kind_ == Kind::plain) return clay;
  if (kind_ == Kind::rgb || kind_ == Kind::normals) {
    return narrow(Vec3{(code >> 11) / 31.0, (code >> 5 & 63) / 63.0, (code & 31) / 31.0} * 255);
  }
  if (code == no_value) return grey;
  if (kind_ == Kind::classes) return class_color(static_cast<std::uint8_t>(code));
  if (kind_ == Kind::labels) return label_color(static_cast<std::uint8_t>(code));
  if (kind_ == Kind::ramp) return along(ramp, code / last_step);
  const double reach = std::max(std::abs(range_[0]), std::abs(range_[1]));
  const double value = std::lerp(range_[0] / reach, range_[1] / reach, code / last_step);
  return along(diverging_ramp, 0.5 + (range_[0] < range_[1] ? value : -value) / 2);
}

}  // namespace pointsweep::render
