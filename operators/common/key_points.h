#pragma once

#include <cstdint>
#include <optional>

#include "pointsweep/scene.h"

namespace pointsweep {

/// The points that LAS flags as `key_point`, which thinning must keep. A step that uses this lists `field`
/// in `Needs::fields`.
class KeyPoints {
 public:
  static constexpr const char* field = "key_point";

  explicit KeyPoints(Scene& scene);

  /// Whether the cloud has the flag, set or not.
  bool exist() const { return flags_.has_value(); }
  /// `others`, and what a pass reads for `in`. That column is one of the scene's.
  Columns columns(Columns others) const;
  /// The values for `is_set`.
  const double* in(const Batch& batch) const { return flags_ ? batch.in(*flags_) : nullptr; }
  static bool is_set(const double* flags, std::uint32_t point) {
    return flags != nullptr && flags[point] > 0;
  }

  /// `verdicts`, but `spared` for the key points.
  Column<std::uint8_t> spare(Scene& scene, Column<std::uint8_t> verdicts, std::uint8_t spared = 1) const;

 private:
  std::optional<Column<double>> flags_;
};

}  // namespace pointsweep
