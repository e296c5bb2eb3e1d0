#include <fmt/core.h>

#include <cmath>

#include "core/system/file.h"
#include "operators/normals/orientation/trajectory_file.h"
#include "pointsweep/error.h"
#include "tests/fuzz/target.h"
#include "tests/fuzz/workshop.h"

namespace pointsweep::fuzz {
namespace {

bool exercise_trajectory(std::string_view bytes) try {
  Workshop shop;
  File file = File::scratch(shop.runtime.scratch_folder);
  file.write(std::as_bytes(std::span(bytes)));
  std::size_t count = 0;
  orientation::read_poses(fmt::format("/dev/fd/{}", file.descriptor()), shop.runtime, [&](auto poses, auto) {
    for (const orientation::Pose& pose : poses)
      ensure(std::isfinite(pose.time) && is_finite(pose.position), "a pose is not finite");
    count += poses.size();
  });
  ensure(count > 0, "a trajectory without poses is accepted");
  return true;
} catch (const InputError&) {
  return false;
}

const Target trajectory_target("trajectory", exercise_trajectory);

}  // namespace
}  // namespace pointsweep::fuzz
