#pragma once

#include <array>
#include <map>
#include <memory>
#include <string>

#include "stream/formats/common/float_rounding.h"
#include "stream/formats/common/format.h"

namespace pointsweep {

extern const Format pcd_format;
/// The same, but rounds positions and normals to float32, which is all that PCL's point types take.
extern const Format float_pcd_format;

namespace pcd {

/// What a PCD output needs to look like its PCD input.
struct Details final : FormatDetails {
  static constexpr std::array<double, 4> unturned{1, 0, 0, 0};

  std::string describe() const override { return orientation == unturned ? "" : "the sensor's orientation"; }

  std::array<double, 4> orientation = unturned;  ///< The quaternion of VIEWPOINT: w, x, y, z.
  std::map<std::string, std::size_t> counts;     ///< Fields with a COUNT above 1, now `name_0`, `name_1`, ...
};

std::unique_ptr<Reader> open_reader(ByteSource& source, const ReadOptions& options, Runtime& runtime);
std::unique_ptr<Writer> open_writer(Precision precision, ByteSink& sink, const OutputHeader& header,
                                    const WriteOptions& options, Runtime& runtime);

}  // namespace pcd
}  // namespace pointsweep
