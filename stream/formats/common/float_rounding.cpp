#include "stream/formats/common/float_rounding.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "core/base/common_names.h"
#include "core/base/words.h"
#include "pointsweep/error.h"

namespace pointsweep {
namespace {

/// Half the distance between the float32s at the cloud's largest coordinate.
double largest_rounding(const ByteSink& sink, const Box& box, std::string_view exact_format) {
  double largest = 0;
  for (std::size_t axis = 0; axis < 3 && !box.empty(); ++axis)
    largest = std::max({largest, -box.lo[axis], box.hi[axis]});
  if (largest > std::numeric_limits<float>::max()) {
    throw InputError(fmt::format("{}: a coordinate of {:g} does not fit a float32; use --output-format {}",
                                 sink.name(), largest, exact_format));
  }
  return largest > 0 ? std::ldexp(1.0, std::ilogb(largest) - std::numeric_limits<float>::digits) : 0;
}

}  // namespace

bool is_too_wide(const Field& field) {
  return (is_coordinate(field.name) || is_normal(field.name) || field.name == "curvature") &&
         (field.type != ScalarType::float32 || field.is_scaled());
}

bool has_wide_coordinates(const Schema& schema) {
  return std::ranges::any_of(
      schema.fields(), [](const Field& field) { return is_coordinate(field.name) && is_too_wide(field); });
}

void warn_of_rounding(const ByteSink& sink, const OutputHeader& header, std::string_view exact_format,
                      Monitor& monitor) {
  std::vector<std::string> names;
  for (const Field& field : header.schema.fields()) {
    if (is_too_wide(field)) names.push_back(field.name);
  }
  if (names.empty()) return;
  const double rounding =
      has_wide_coordinates(header.schema) ? largest_rounding(sink, header.bounds(), exact_format) : 0;
  monitor.warn(fmt::format("{}: {} are rounded to float32, which moves a coordinate by up to {:.3g}",
                           sink.name(), listed(names), rounding));
}

}  // namespace pointsweep
