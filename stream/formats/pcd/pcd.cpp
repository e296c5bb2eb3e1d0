#include "stream/formats/pcd/pcd.h"

namespace pointsweep {

const Format pcd_format{"pcd", {"pcd"}, "# .PCD", pcd::open_reader, [](auto&... arguments) {
                          return pcd::open_writer(Precision::kept, arguments...);
                        }};
const Format float_pcd_format{
    .name = "pcd-float",
    .open_reader = pcd::open_reader,
    .open_writer = [](auto&... arguments) { return pcd::open_writer(Precision::float32, arguments...); },
    .needs_bounds = has_wide_coordinates};

}  // namespace pointsweep
