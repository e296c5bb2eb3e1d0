#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "pointsweep/schema.h"

namespace pointsweep {

/// The borders of output tiles along one axis: the multiples of a size, as its decimal spelling has them.
class TileAxis {
 public:
  TileAxis(Field coordinate, double size);

  /// The tile from whose border up to the next a finite value lies; empty if that is beyond counting.
  std::optional<std::int64_t> number_of(double value) {
    return value >= low_ && value < high_ ? number_ : find(value);
  }
  /// A tile's lower border, such as "691000" or "-0.25".
  std::string name_of(std::int64_t number) const;

 private:
  double border(std::int64_t number) const;
  std::optional<std::int64_t> find(double value);

  Field coordinate_;
  double units_;  // The size is `units_ / divisor_`: whole numbers, unless it has too many digits.
  double divisor_ = 1;
  std::int64_t number_ = 0;  // The latest tile, and its borders.
  double low_ = 0;
  double high_ = 0;
};

}  // namespace pointsweep
