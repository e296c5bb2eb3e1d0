#include "stream/pipeline/framing.h"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <array>

#include "core/base/scalar.h"
#include "stream/input/row_access.h"

namespace pointsweep {
namespace {

void survey_rows(WorkingFrame& frame, const RowSource& source, Runtime& runtime) {
  constexpr std::uint64_t stretch = 16 * most_block_rows;
  const BlockVisit visit = [&](std::uint64_t, const std::byte* rows, std::size_t count) {
    frame.survey({&BlockPositions(source.schema(), rows, count)[0], count});
    runtime.monitor.advance(count);
  };
  runtime.monitor.begin_phase("locate", source.size());
  tbb::parallel_for(std::uint64_t{0}, source.size(), stretch, [&](std::uint64_t first) {
    for_each_block(source, first, std::min(stretch, source.size() - first), runtime.charge("reading rows"),
                   visit);
  });
}

}  // namespace

std::shared_ptr<const WorkingFrame> settled_frame(const CloudCrs& place,
                                                  std::initializer_list<const RowSource*> sources,
                                                  Runtime& runtime) {
  const std::shared_ptr<WorkingFrame> frame = place.make_frame();
  if (!frame || !frame->needs_survey()) return frame;
  for (const RowSource* source : sources) {
    if (source != nullptr) survey_rows(*frame, *source, runtime);
  }
  frame->settle();
  return frame;
}

void place_scene(SceneInput& scene, const std::shared_ptr<CloudCrs>& place) {
  scene.georeference = place;
  ensure(scene.stations.size() == place->stations().size(), "a leg has lost a station");
  for (std::size_t at = 0; at < scene.stations.size(); ++at) {
    std::optional<Vec3>& origin = scene.stations[at].origin;
    origin = place->stations()[at].origin;
    if (origin && scene.frame) scene.frame->enter({&*origin, 1});
    if (origin && !is_finite(*origin)) origin.reset();
  }
}

void enter_frame(const WorkingFrame& frame, std::byte* positions, std::size_t stride, std::size_t count) {
  std::array<Vec3, most_block_rows> points;
  for (std::size_t i = 0; i < count; ++i) points[i] = load<Vec3>(positions + i * stride);
  frame.enter({points.data(), count});
  for (std::size_t i = 0; i < count; ++i) store(positions + i * stride, points[i]);
}

}  // namespace pointsweep
