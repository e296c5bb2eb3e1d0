#include "operators/normals/orientation/sensor.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <memory>

#include "core/engine/georeference.h"
#include "core/system/file.h"
#include "operators/common/surface.h"
#include "operators/normals/orientation/trajectory.h"
#include "operators/normals/orientation/viewpoints.h"

namespace pointsweep {
namespace {

/// Sets `eyes[i]` to the sensor's place for the point `batch.first() + i`; it may read the column `clue`.
using FindEyes = std::function<void(const Batch& batch, std::span<Vec3> eyes)>;

void face_eyes(Scene& scene, AnyColumn clue, const FindEyes& find_eyes) {
  const Column<Vec3> positions = scene.positions();
  const Column<Vec3f> normals = scene.normals().value();
  const auto turned = Column<Vec3f>::create();
  const auto compute = [=, charge = scene.runtime().charge(orientation::purpose)](const Batch& batch) {
    Buffer<Vec3> eyes(batch.size(), charge);
    find_eyes(batch, eyes);
    const Vec3* position_of = batch.in(positions);
    const Vec3f* normal_of = batch.in(normals);
    Vec3f* result = batch.out(turned);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      result[i] = narrow(facing(widen(normal_of[i]), eyes[i - batch.first()] - position_of[i]));
    }
  };
  scene.enqueue({.reads_own = {positions, normals, clue}, .writes = {turned}, .compute = compute});
  scene.set_normals(turned);
}

/// Throws unless every point has a station with an origin.
void check_stations(std::span<const Station> stations) {
  std::optional<std::uint64_t> lacking;
  if (stations.empty() || stations.front().first > 0) lacking = 0;
  for (std::size_t i = 0; i < stations.size() && !lacking; ++i) {
    const bool has_points = i + 1 == stations.size() || stations[i + 1].first > stations[i].first;
    if (has_points && !stations[i].origin) lacking = stations[i].first;
  }
  if (!lacking) return;
  throw InputError(fmt::format(
      "orient=sensor needs the scanner's position, and the input gives none from point {} on "
      "(E57, PTX and PCD "
      "files can); add trajectory=FILE or viewpoints=FILE, or use orient=viewpoint or orient=consistent",
      *lacking));
}

/// `owner` keeps the stations alive until the pass has run.
void face_stations(Scene& scene, std::span<const Station> stations,
                   const std::shared_ptr<const void>& owner) {
  face_eyes(
      scene, index_column,
      [stations, owner, stride = scene.index_stride()](const Batch& batch, std::span<Vec3> eyes) {
        const std::uint64_t* indices = batch.in(index_column) + batch.first();
        for (std::size_t i = 0; i < eyes.size(); ++i) {
          eyes[i] =
              *(std::ranges::upper_bound(stations, indices[i] / stride, {}, &Station::first) - 1)->origin;
        }
      });
}

}  // namespace

void orient_to_stations(Scene& scene) {
  check_stations(scene.stations());
  face_stations(scene, scene.stations(), nullptr);
}

void orient_to_viewpoints(Scene& scene, const std::string& path) {
  const auto stations = std::make_shared<Buffer<Station>>(
      orientation::read_viewpoints(path, scene.input_files(), scene.runtime()));
  if (const auto frame = Placing::of(scene).frame()) {
    for (Station& station : *stations) {
      Vec3 place = station.origin.value_or(Vec3{});
      frame->enter({&place, 1});
      if (!is_finite(place))
        throw InputError(fmt::format(
            "{}: the cloud is in longitude and latitude; give the viewpoints in those too", path));
      station.origin = place;
    }
  }
  face_stations(scene, *stations, stations);
}

void check_readable(const std::string& path) {
  // Opening a named pipe twice would lose its writer.
  if (access(path.c_str(), R_OK) != 0) File::open(path);
}

void orient_to_trajectory(Scene& scene, const std::string& path) {
  const auto frame = Placing::of(scene).frame();
  const auto trajectory = std::make_shared<const orientation::Trajectory>(
      path, Placing::of(scene).georeference(), scene.runtime());
  const Column<double> times = trajectory->times_of(scene);
  face_eyes(scene, times, [=, positions = scene.positions()](const Batch& batch, std::span<Vec3> eyes) {
    trajectory->locate({batch.in(times) + batch.first(), batch.size()}, eyes);
    if (frame) frame->enter(eyes);
    if (!std::ranges::all_of(eyes, is_finite<double>))
      throw InputError(fmt::format(
          "{}: the cloud is in longitude and latitude; export the trajectory in those too", path));
    trajectory->check_range({batch.in(positions) + batch.first(), batch.size()}, eyes);
  });
}

}  // namespace pointsweep
