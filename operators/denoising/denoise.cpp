#include "operators/denoising/denoise.h"

#include <cmath>
#include <memory>

#include "operators/denoising/length_histogram.h"
#include "operators/denoising/near_look.h"
#include "operators/denoising/sheet_flow.h"
#include "operators/denoising/sheet_kernels.h"
#include "operators/denoising/wide_look.h"

namespace pointsweep {
namespace {

/// A pulse that returns several times has passed through something. This marks the last returns among
/// which few pulses have, and so rules out most of a forest before anything is fitted.
std::optional<Column<std::uint8_t>> solid_points(Scene& scene) {
  constexpr std::uint32_t neighbors = 12;
  constexpr int most_split = 2;
  if (!scene.has_field("number_of_returns") || !scene.has_field("return_number")) return std::nullopt;
  const auto counts = scene.field("number_of_returns");
  const auto numbers = scene.field("return_number");
  const auto result = Column<std::uint8_t>::create();
  const auto compute = [=](const Batch& batch) {
    const double* count = batch.in(counts);
    const double* number = batch.in(numbers);
    std::uint8_t* is_solid = batch.out(result);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      int split = 0;
      for (const std::uint32_t j : batch.neighbors(i)) split += count[j] > 1 ? 1 : 0;
      is_solid[i] = split > most_split || (count[i] > 1 && number[i] < count[i]) ? 0 : 1;
    }
  };
  scene.enqueue({Neighborhood{neighbors}, {counts}, {numbers}, {result}, compute});
  return result;
}

/// Puts the noise and the moves since `origins` into the summary.
void summarize(Scene& scene, Column<Vec3> origins, Column<Treatment> near, Column<Treatment> wide) {
  const auto noises = std::make_shared<LengthHistogram>();
  const auto moves = std::make_shared<LengthHistogram>();
  const auto ends = scene.positions();
  const auto compute = [=, elsewhere = scene.tally("on no sheet")](const Batch& batch) {
    if (!batch.chosen()) return;
    const Vec3* origin = batch.in(origins);
    const Vec3* end = batch.in(ends);
    const Treatment* light = batch.in(near);
    const Treatment* heavy = batch.in(wide);
    std::uint64_t without_sheet = 0;
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const float noise = heavy[i].noise > 0 ? heavy[i].noise : light[i].noise;
      if (noise == 0) {
        ++without_sheet;
        continue;
      }
      noises->add(noise);
      if (end[i] != origin[i]) moves->add(static_cast<float>(norm(end[i] - origin[i])));
    }
    *elsewhere += without_sheet;
  };
  scene.enqueue({.reads_own = {origins, ends, near, wide}, .compute = compute});
  scene.figure_later("noise", [noises] { return noises->median(); });
  scene.figure_later("median move", [moves] { return moves->largest() > 0 ? moves->median() : 0; });
  scene.figure_later("largest move", [moves] { return moves->largest(); });
}

/// Three searches, each for more neighbours of fewer points. See "denoise" in docs/cleaning.md.
class Denoise final : public Step {
 public:
  explicit Denoise(const Options& options) : slide_(options.flag("slide")) {
    if (options.given("noise")) noise_ = static_cast<float>(options.number("noise"));
  }

  Needs needs() const override {
    return {.fields = {"return_number", "number_of_returns"},
            .uses_normals = true,
            .skips = Skips::withheld_and_noise};
  }

  void apply(Scene& scene) const override {
    const Search near{near_neighbors, solid_points(scene)};
    const NearFindings light = look_near(scene, near, noise_);
    const Sheet first = flow_onto_sheets(scene, near, light.treatments, std::nullopt, slide_);

    const Search wide{most_sheet_neighbors, light.undecided};
    const auto heavy = look_wide(scene, wide, light.evidence, noise_);
    const Sheet second = flow_onto_sheets(scene, wide, heavy, first, slide_);

    const auto origins = scene.positions();
    scene.move_to(positions_after(scene, second));
    summarize(scene, origins, light.treatments, heavy);
  }

 private:
  std::optional<float> noise_;
  bool slide_;
};

}  // namespace

StepInfo denoise_step() {
  return {
      .name = "denoise",
      .summary = "Remove as much noise as there is, and leave alone what is no surface",
      .effect = "positions",
      .options = {{.name = "noise",
                   .help = "The noise's standard deviation, in the unit of the coordinates; if not given, "
                           "it is estimated at each point",
                   .min = 1e-15,
                   .max = 1e15},
                  {.name = "slide",
                   .kind = Option::Kind::flag,
                   .fallback = "true",
                   .help = "Where noise nears the spacing, also even out the points along the surface"}},
      .make = [](const Options& options) { return std::make_unique<Denoise>(options); }};
}

}  // namespace pointsweep
