#include "operators/denoising/sheet_flow.h"

#include <array>
#include <cmath>
#include <numbers>

#include "operators/denoising/sheet_kernels.h"
#include "operators/denoising/short_fits.h"

namespace pointsweep {
namespace {

constexpr int iterations = 5;
constexpr float farthest_move = 5;  // In units of the noise.

/// A treatment in the terms of the flow. All is 0 for a point that stays.
struct Dose {
  std::uint16_t neighbors;
  std::uint16_t fitted;  ///< The neighbours of the first plane.
  float radius;
  float noise;  ///< In radii, like the next two.
  float spacing;
  float widest_height;
  float calm;
  float sliding;  ///< From 0 to 1.
};

/// The constants here and in `Round` are those that did best on noisy samples of known shapes.
Dose dose_of(const Treatment& treatment, std::size_t available, bool slide) {
  if (treatment.strength == 0) return {};
  const float t = treatment.noise / treatment.spacing;
  const float for_detail = std::max({16.0F, 30.0F * (t > 1 ? std::pow(t, 0.65F) : t), 30.0F * (t - 0.6F)});
  const float on_sheet = std::lerp(for_detail, std::max(60.0F, 1.75F * for_detail), treatment.calm);
  const auto most = static_cast<float>(available);
  const bool is_double = treatment.gap > 0;
  const float neighbors = std::min(is_double ? 2 * on_sheet : on_sheet, most);
  const float fitted =
      is_double ? std::min(127.0F, most) : std::min(on_sheet * (1 - 0.4F * treatment.calm), most);
  const float radius = treatment.spacing * std::sqrt(std::min(on_sheet, most) / std::numbers::pi_v<float>);
  return {static_cast<std::uint16_t>(neighbors),
          static_cast<std::uint16_t>(fitted),
          radius,
          treatment.noise / radius,
          treatment.spacing / radius,
          is_double ? treatment.gap / (4 * radius) : std::numeric_limits<float>::infinity(),
          treatment.calm,
          slide ? ramp(t, 0.2F, 0.35F) : 0};
}

/// A fit that straddles an edge is thick, and counts for next to nothing when normals are first averaged.
float trust_in_fit(const PlaneFit& plane) {
  const auto thinness =
      static_cast<float>(plane.eigenvalues[1] / (plane.eigenvalues[0] + 0.01 * plane.eigenvalues[1]));
  return thinness * thinness;
}

/// Noise blurs a sheet's borders and tips outward. Tweedie's formula takes that back: the expected true
/// place is noise² times the gradient of the log density away, and a ball's mean is r² / 5 of that gradient.
/// Only 3 / 5 of that is applied, since thin parts would shrink.
Vec3 unblurring(const PlaneFit& plane, const Dose& dose) {
  const double share = std::min(3 * dose.noise * dose.noise, 2.0F) * dose.sliding;
  return (plane.mean - plane.normal * dot(plane.mean, plane.normal)) * share;
}

/// The settings of one pass. The first only averages the normals; the weights then narrow from pass to pass.
class Round {
 public:
  explicit Round(int number)
      : moves_(number > 0),
        slides_(number > 1),
        progress_(static_cast<float>(std::max(0, number - 1)) / static_cast<float>(iterations - 1)),
        angles_{angle_between(27, 10), angle_between(17, 12)} {}

  FlowProbe probe(std::uint32_t point, const Dose& dose, const Surfel& plane) const {
    const Frame frame(widen(plane.normal));
    float height = dose.noise * std::lerp(std::lerp(1.8F, 0.8F, progress_), 2.5F, dose.calm);
    if (!moves_) height = std::sqrt(height * height + 0.25F);
    return {point,
            dose.neighbors,
            narrow(frame.u),
            narrow(frame.v),
            dose.radius,
            std::min(height, dose.widest_height),
            std::lerp(angles_[0], angles_[1], dose.calm),
            slides_ && dose.sliding > 0 ? dose.spacing * 0.55F : 0};
  }

  void advance(const FlowProbe& probe, const FlowSums& sums, const Dose& dose, Vec3& position,
               Surfel& plane) const {
    const float share = 1 / (1 + sums.weights);
    const float u = sums.u * share;
    const float v = sums.v * share;
    const float height = sums.h * share;
    const float extent = (sums.uu + sums.vv) * share + 1e-6F;

    // The normal turns towards those of the neighbours where the sheet is calm, and elsewhere against the
    // slope that their heights show.
    const float uu = sums.uu * share - u * u + 0.02F * extent;
    const float vv = sums.vv * share - v * v + 0.02F * extent;
    const float uv = sums.uv * share - u * v;
    const float hu = sums.hu * share - height * u;
    const float hv = sums.hv * share - height * v;
    const float by_slope = moves_ ? 0.45F * (1 - 0.8F * dose.calm) / (uu * vv - uv * uv) : 0;
    const float by_mean =
        (moves_ ? 0.9F * dose.calm : std::lerp(0.5F, 1.0F, dose.calm)) / (1 + sums.normal.z);
    const Vec3f normal = plane.normal + probe.u * (by_mean * sums.normal.x - by_slope * (hu * vv - hv * uv)) +
                         probe.v * (by_mean * sums.normal.y - by_slope * (hv * uu - hu * uv));

    Vec3f move = plane.normal * (moves_ ? height : 0);
    if (probe.crowding > 0) {
      // With neighbours on one side only, a push would drive the point over an edge or a border.
      const float lopsided = std::sqrt((u * u + v * v) / extent) * (0.7F + 1.3F * dose.calm);
      move += (probe.u * sums.push_u + probe.v * sums.push_v) *
              (0.4F * dose.spacing * dose.sliding * std::max(0.0F, 1 - lopsided));
    }
    plane.size = 1;
    if (!is_finite(move) || !is_finite(normal * norm(normal))) return;
    position += widen(move) * double{dose.radius};
    plane.normal = normal * (1 / norm(normal));
  }

 private:
  /// From degrees in the first and the last pass that moves, to radians in this one.
  float angle_between(float first, float last) const {
    return first * std::pow(last / first, progress_) * std::numbers::pi_v<float> / 180;
  }

  bool moves_;
  bool slides_;
  float progress_;
  std::array<float, 2> angles_;  // For sheets full of detail, and for calm ones.
};

class Flow {
 public:
  Flow(Scene& scene, const Search& search, Column<Treatment> treatments)
      : scene_(scene), search_(search), treatments_(treatments), origins_(scene.positions()) {}

  Sheet start(const std::optional<Sheet>& earlier, bool slide) const {
    const Sheet result = new_sheet();
    const auto compute = [=, origins = origins_, treatments = treatments_,
                          doses = doses_](const Batch& batch) {
      const Vec3* origin = batch.in(origins);
      const Treatment* treatment = batch.in(treatments);
      Dose* dose = batch.out(doses);
      Vec3* position = batch.out(result.positions);
      Surfel* surfel = batch.out(result.planes);
      if (earlier) {
        copy_own(batch, earlier->positions, result.positions);
        copy_own(batch, earlier->planes, result.planes);
      } else {
        std::fill_n(position + batch.first(), batch.size(), Vec3{});
        std::fill_n(surfel + batch.first(), batch.size(), Surfel{});
      }
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        dose[i] = dose_of(treatment[i], batch.neighbors(i).size(), slide);
      }
      const auto begin = [&](std::span<const ShortList> lists, const PlaneFit* plane) {
        for (const ShortList& list : lists) {
          const std::uint32_t i = list.point;
          if (plane->defined()) {
            surfel[i] = {narrow(plane->normal), trust_in_fit(*plane)};
            position[i] = origin[i] + unblurring(*plane, dose[i]);
          } else {
            dose[i] = {};
          }
          ++plane;
        }
      };
      for_each_short_fit(
          batch, origin, [&](std::uint32_t i) { return dose[i].fitted; }, begin);
    };
    scene_.enqueue(search_.pass(
        {origins_},
        earlier ? Columns{treatments_, earlier->positions, earlier->planes} : Columns{treatments_},
        {doses_, result.positions, result.planes}, compute));
    return result;
  }

  Sheet iterate(const Sheet& before, const Round& round) const {
    const Sheet result = new_sheet();
    const auto compute = [=, doses = doses_](const Batch& batch) {
      const Dose* dose = batch.in(doses);
      const Vec3* old_positions = batch.in(before.positions);
      const Surfel* old_planes = batch.in(before.planes);
      Vec3* positions = copy_own(batch, before.positions, result.positions);
      Surfel* planes = copy_own(batch, before.planes, result.planes);
      std::array<FlowProbe, chunk_points> probes;
      std::array<FlowSums, chunk_points> sums;
      for_each_chunk(batch, [&](std::uint32_t first, std::uint32_t count) {
        std::size_t treated = 0;
        for (std::uint32_t i = first; i < first + count; ++i) {
          if (dose[i].neighbors > 0) probes[treated++] = round.probe(i, dose[i], planes[i]);
        }
        flow_sums(batch, old_positions, old_planes, std::span(probes).first(treated), sums.data());
        for (std::size_t n = 0; n < treated; ++n) {
          const std::uint32_t i = probes[n].point;
          round.advance(probes[n], sums[n], dose[i], positions[i], planes[i]);
        }
      });
    };
    scene_.enqueue(search_.pass({before.positions, before.planes}, {doses_},
                                {result.positions, result.planes}, compute));
    return result;
  }

  /// Where the points around have moved further than the noise explains, shape has been lost, and the moves
  /// are cut back. None is longer than `farthest_move`.
  Column<Vec3> restrain(const Sheet& sheet, Column<float> lifts) const {
    const auto result = Column<Vec3>::create();
    const auto compute = [=, origins = origins_, treatments = treatments_,
                          doses = doses_](const Batch& batch) {
      const Vec3* origin = batch.in(origins);
      const Treatment* treatment = batch.in(treatments);
      const Dose* dose = batch.in(doses);
      const float* lift = batch.in(lifts);
      Vec3* position = copy_own(batch, sheet.positions, result);
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        if (dose[i].neighbors == 0) continue;
        float sum = lift[i];
        for (const std::uint32_t j : batch.neighbors(i).first(dose[i].neighbors)) sum += lift[j];
        const double explained = 1.7 * (dose[i].neighbors + 1.0) / sum;
        const Vec3 move = position[i] - origin[i];
        const double allowed = farthest_move * treatment[i].noise / norm(move);
        position[i] = origin[i] + move * (treatment[i].strength * std::min({1.0, explained, allowed}));
      }
    };
    scene_.enqueue(
        search_.pass({lifts}, {origins_, treatments_, doses_, sheet.positions}, {result}, compute));
    return result;
  }

  /// The moves along the normals, in units of the noise.
  Column<float> squared_lifts(const Sheet& sheet) const {
    const auto result = Column<float>::create();
    const auto compute = [=, origins = origins_, doses = doses_](const Batch& batch) {
      const Vec3* origin = batch.in(origins);
      const Vec3* position = batch.in(sheet.positions);
      const Surfel* plane = batch.in(sheet.planes);
      const Dose* dose = batch.in(doses);
      float* square = batch.out(result);
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        square[i] = 0;
        if (dose[i].neighbors == 0) continue;
        const double lift =
            dot(position[i] - origin[i], widen(plane[i].normal)) / dose[i].radius / dose[i].noise;
        square[i] = static_cast<float>(std::min<double>(lift * lift, farthest_move * farthest_move));
      }
    };
    scene_.enqueue(search_.pass({}, {origins_, doses_, sheet.positions, sheet.planes}, {result}, compute));
    return result;
  }

 private:
  static Sheet new_sheet() { return {Column<Vec3>::create(), Column<Surfel>::create()}; }

  template <class T>
  static T* copy_own(const Batch& batch, Column<T> from, Column<T> to) {
    std::copy_n(batch.in(from) + batch.first(), batch.size(), batch.out(to) + batch.first());
    return batch.out(to);
  }

  Scene& scene_;
  Search search_;
  Column<Treatment> treatments_;
  Column<Vec3> origins_;
  Column<Dose> doses_ = Column<Dose>::create();
};

}  // namespace

Sheet flow_onto_sheets(Scene& scene, const Search& search, Column<Treatment> treatments,
                       const std::optional<Sheet>& earlier, bool slide) {
  const Flow flow(scene, search, treatments);
  Sheet sheet = flow.start(earlier, slide);
  for (int number = 0; number < iterations; ++number) sheet = flow.iterate(sheet, Round(number));
  const auto lifts = flow.squared_lifts(sheet);  // Taken one pass early, which saves a stage.
  sheet = flow.iterate(sheet, Round(iterations));
  return {flow.restrain(sheet, lifts), sheet.planes};
}

Column<Vec3> positions_after(Scene& scene, const Sheet& sheet) {
  const auto result = Column<Vec3>::create();
  const auto origins = scene.positions();
  const auto compute = [=](const Batch& batch) {
    const Vec3* origin = batch.in(origins);
    const Vec3* moved = batch.in(sheet.positions);
    const Surfel* plane = batch.in(sheet.planes);
    Vec3* position = batch.out(result);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
      position[i] = plane[i].size > 0 ? moved[i] : origin[i];
  };
  scene.enqueue(
      {.reads_own = {origins, sheet.positions, sheet.planes}, .writes = {result}, .compute = compute});
  return result;
}

}  // namespace pointsweep
