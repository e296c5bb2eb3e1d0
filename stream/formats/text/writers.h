#pragma once

#include <memory>

#include "stream/formats/common/format.h"

namespace pointsweep::text {

using OpenWriter = std::unique_ptr<Writer>(ByteSink&, const OutputHeader&, const WriteOptions&, Runtime&);

OpenWriter open_xyz_writer;
OpenWriter open_csv_writer;
OpenWriter open_pwn_writer;
OpenWriter open_pts_writer;
OpenWriter open_ptx_writer;

}  // namespace pointsweep::text
