#include "operators/terrain/height.h"

#include <fmt/core.h>

#include <cmath>
#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "core/engine/georeference.h"
#include "core/grid/binning.h"
#include "core/grid/grid_step.h"
#include "core/grid/spot.h"
#include "core/grid/surface.h"
#include "operators/common/messages.h"
#include "operators/terrain/lengths.h"

namespace pointsweep {
namespace {

using Flags = Column<std::uint8_t>;
using Heights = Column<double>;

/// In cells: the widest gap that is bridged, and how far beyond the last ground a point may lie.
constexpr double reach = 500;

[[noreturn]] void refuse_without_ground() {
  throw InputError(
      "step 'height' finds no ground points; run the step 'ground' before it, or say which they are with "
      "among=EXPR");
}

/// 1 for the candidates, or for those of them that are of class 2.
Flags ground_points(Scene& scene, bool by_class) {
  const Flags candidates = scene.candidates();
  if (!by_class) return candidates;
  if (!scene.has_field("classification")) refuse_without_ground();
  const auto classes = scene.field("classification");
  const auto flags = Flags::create();
  const auto compute = [=](const Batch& batch) {
    const std::uint8_t* is_candidate = batch.in(candidates);
    const double* kind = batch.in(classes);
    std::uint8_t* is_ground = batch.out(flags);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
      is_ground[i] = is_candidate[i] != 0 && kind[i] == 2;
  };
  scene.enqueue({.reads_own = {candidates, classes}, .writes = {flags}, .compute = compute});
  return flags;
}

/// A barrier.
std::shared_ptr<const grid::Surface> ground_surface(Scene& scene, Flags is_ground, double cell) {
  Runtime& runtime = scene.runtime();
  grid::Binning<grid::CentralSpot> ground(runtime, sorter_share(runtime));
  grid::Binning<grid::PlotRequest> wanted(runtime, mebibyte);
  const auto positions = scene.positions();
  const auto compute = [&](const Batch& batch) {
    const Vec3* position = batch.in(positions);
    const std::uint8_t* defines = batch.in(is_ground);
    const auto spots = ground.feed();
    const auto plots = wanted.feed();
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const auto place = grid::place_of(position[i].x, position[i].y, cell);
      if (!place) continue;
      if (defines[i] != 0) {
        spots->add(place->tile, {{place->x, place->y, position[i].z + 0.0}});
      } else {
        plots->add(place->tile, grid::PlotRequest::at(place->x, place->y));
      }
    }
  };
  // Reading the candidates shows the pass those that `where` does not choose.
  scene.enqueue({.reads_own = {positions, is_ground, scene.candidates()}, .compute = compute});
  scene.flush();
  grid::TileStore spots(runtime);
  grid::TileStore requests(runtime);
  ground.finish(spots);
  wanted.finish(requests);
  if (spots.size() == 0 && requests.size() > 0) refuse_without_ground();

  return std::make_shared<const grid::Surface>(
      spots, requests, grid::Surface::Shape{.widest_gap = reach, .overhang = reach}, runtime);
}

Heights measure(Scene& scene, bool by_class, double cell) {
  const auto surface = ground_surface(scene, ground_points(scene, by_class), cell);
  const Flags is_ground = ground_points(scene, by_class);
  const auto positions = scene.positions();
  const auto heights = Heights::create();
  const Counter undefined = scene.tally("undefined");
  const auto compute = [=](const Batch& batch) {
    const Vec3* position = batch.in(positions);
    const std::uint8_t* defines = batch.in(is_ground);
    double* height = batch.out(heights);
    const auto reader = surface->reader();
    std::uint64_t count = 0;
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      height[i] = 0;
      if (defines[i] != 0) continue;
      const auto place = grid::place_of(position[i].x, position[i].y, cell);
      height[i] =
          position[i].z - (place ? reader->height_at(*place) : std::numeric_limits<double>::quiet_NaN());
      count += std::isfinite(height[i]) ? 0 : 1;
    }
    if (batch.chosen()) *undefined += count;
  };
  scene.enqueue({.reads_own = {positions, is_ground}, .writes = {heights}, .compute = compute});
  scene.notice_later([=, distance = reach * cell] {
    return *undefined == 0 ? ""
                           : fmt::format("height: {} points have no ground within {:.4g}, and so no height",
                                         undefined->load(), distance);
  });
  return heights;
}

/// In the unit of the stored z, which may differ from that of the scene's frame.
void publish(Scene& scene, Heights heights) {
  Placing& placing = Placing::of(scene);
  const double scale =
      placing.frame() ? scene.metres_per_unit() / placing.georeference().local_scale()({}).z : 1;
  const auto floats = Column<float>::create();
  scene.enqueue({.reads_own = {heights}, .writes = {floats}, .compute = [=](const Batch& batch) {
                   const double* height = batch.in(heights);
                   float* stored = batch.out(floats);
                   for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
                     stored[i] = static_cast<float>(height[i] * scale);
                 }});
  scene.publish(floats, {{"height"}});
}

void replace_z(Scene& scene, Heights heights) {
  const auto positions = scene.positions();
  const auto lowered = Column<Vec3>::create();
  scene.enqueue({.reads_own = {positions, heights}, .writes = {lowered}, .compute = [=](const Batch& batch) {
                   const Vec3* position = batch.in(positions);
                   const double* height = batch.in(heights);
                   Vec3* moved = batch.out(lowered);
                   for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
                     moved[i] = position[i];
                     if (std::isfinite(height[i])) moved[i].z = height[i];
                   }
                 }});
  scene.move_to(lowered);
  scene.reindex();
}

class Height final : public GridStep {
 public:
  explicit Height(const Options& options)
      : cell_(options, "cell"), replaces_z_(options.flag("replace_z")), by_class_(!options.given("among")) {}

  Needs needs() const override {
    // The step looks for class 2 itself, so that a cloud without classes gets the same advice as one without
    // ground.
    return {.fields = by_class_ ? std::vector<std::string>{"classification"} : std::vector<std::string>{},
            .uses_normals = replaces_z_,
            .published_bytes = sizeof(float),
            .skips = Skips::withheld_and_noise,
            .among = "true"};
  }

  void apply(Scene& scene) const override {
    const Heights heights = measure(scene, by_class_, cell_.in_units(scene.metres_per_unit()));
    publish(scene, heights);
    if (replaces_z_) replace_z(scene, heights);
  }

 private:
  terrain::Length cell_;
  bool replaces_z_;
  bool by_class_;
};

}  // namespace

StepInfo height_step() {
  return {.name = "height",
          .summary = "Measure each point's height above the ground, which is class 2 or else among",
          .effect = "height; with replace_z also positions",
          .options = {terrain::length_option("cell", "0.5",
                                             "The surface has one ground point for each cell of this side"),
                      {.name = "replace_z",
                       .kind = Option::Kind::flag,
                       .fallback = "false",
                       .help = "Make the height the z coordinate too, so that the ground is flat"}},
          .make = [](const Options& options) { return std::make_unique<Height>(options); }};
}

}  // namespace pointsweep
