#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "stream/render/image.h"
#include "stream/render/row_sample.h"

namespace pointsweep::render {

/// Turns a point's fields into a 16-bit code, and the code into a colour.
class Palette {
 public:
  enum class Kind : std::uint8_t { plain, rgb, normals, ramp, diverging, classes, labels };
  using Range = std::array<double, 2>;

  /// `what` is a column, "rgb", "normals", "none", or empty for a choice that suits the cloud. A
  /// UsageError if the cloud lacks it.
  Palette(const RowSample& sample, const std::string& what, const std::optional<Range>& range,
          bool is_terrain);

  Kind kind() const { return kind_; }
  bool is_discrete() const { return kind_ == Kind::classes || kind_ == Kind::labels; }
  /// The fields that `encode` takes, in order.
  const std::vector<std::string>& fields() const { return fields_; }
  /// The values at the ends of a ramp.
  const Range& range() const { return range_; }

  /// The code of a class or a label is its number.
  std::uint16_t encode(const Vec3& values) const;
  Color decode(std::uint16_t code) const;

 private:
  void use_column(const RowSample& sample, const std::string& name, const std::optional<Range>& range);

  Kind kind_ = Kind::plain;
  std::vector<std::string> fields_;
  Range range_{0, 1};
};

}  // namespace pointsweep::render
