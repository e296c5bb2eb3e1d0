#include "stream/align/registration.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "stream/align/even_sample.h"
#include "stream/align/spots.h"

namespace pointsweep {
namespace {

constexpr const char* purpose = "aligning";
constexpr std::size_t coarsest_cubes = 2000;
constexpr std::size_t coarse_facets = 2500;
constexpr std::size_t fine_facets = 30'000;
constexpr std::size_t overlap_points = 4000;

[[noreturn]] void fail(std::string_view cause) {
  throw InputError(
      fmt::format("the alignment does not converge: {}; check that the clouds show the same place, "
                  "and give a first guess with --start",
                  cause));
}

/// The box of all but the outermost hundredth of the points on each side, which may be strays.
Box bulk_of(std::span<const Vec3> points) {
  std::vector<double> values(std::min<std::size_t>(points.size(), 4096));
  Box box;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = points[i][axis];
    std::ranges::sort(values);
    box.lo[axis] = values[values.size() / 100];
    box.hi[axis] = values[values.size() - 1 - values.size() / 100];
  }
  return box;
}

RowSamples::Region around(const Box& box) {
  return [box, reach = dot(box.extent(), box.extent()) / 4](const Vec3& p) {
    return squared_gap(box, {p, p}) <= reach;
  };
}

/// Coarse grids reach far, but may lead a good start astray. So the start joins in anew on each grid, and the
/// finest decides; of estimates that do about as well, the one from the finest grid wins.
std::vector<Motion> coarse_guesses(std::span<const Vec3> moving, std::span<const Vec3> fixed,
                                   Runtime& runtime) {
  const Charge charge = runtime.charge(purpose);
  std::vector<Motion> guesses;
  double side = std::min(even_sample(moving, coarsest_cubes, charge).side(),
                         even_sample(fixed, coarsest_cubes, charge).side());
  for (; side > EvenSample::finest; side /= 2) {
    const Buffer<Vec3> fixed_points = even_sample(fixed, fixed.size(), charge, side).take();
    if (!guesses.empty() && (3 * fixed_points.size() > fixed.size() || guesses.size() == 6)) break;
    const Buffer<Facet> some =
        Facets(even_sample(moving, moving.size(), charge, side).take(), runtime).balanced(coarse_facets);
    const Facets surface(fixed_points, runtime);
    const Slack slack{guesses.empty() ? 1.6 : 0.4, 0.1};
    guesses.emplace_back();
    for (Motion& guess : guesses) guess = refine(guess, some, surface, slack, runtime).motion;
  }
  guesses.emplace_back();
  std::ranges::reverse(guesses);
  return guesses;
}

/// What the samples of both clouds give.
struct Sampled {
  Estimate estimate;
  double overlap = 0;
  Buffer<Facet> anchors;  ///< Moving facets of all directions that have a match, as moved.
};

Sampled match_samples(std::span<const Vec3> moving, std::span<const Vec3> fixed, std::span<const Vec3> whole,
                      Runtime& runtime) {
  runtime.monitor.begin_phase("align", 0);
  const std::vector<Motion> guesses = coarse_guesses(moving, fixed, runtime);
  std::optional<Facets> all(std::in_place, moving, runtime);
  Sampled result{{}, 0, all->balanced(fine_facets)};
  const std::span<const Facet> many = result.anchors;
  all.reset();
  const Facets surface(fixed, runtime);
  Estimate& best = result.estimate;
  for (const Motion& guess : guesses) {
    Estimate estimate =
        refine(guess, many.first(std::min(coarse_facets, many.size())), surface, {0.4, 0.02}, runtime);
    if (20 * estimate.agreeing > 21 * best.agreeing) best = std::move(estimate);
  }
  best = refine(best.motion, many, surface, {0.04, 0}, runtime);

  const auto is_matched = [&](const Vec3& point) {
    const Facet* other = surface.nearest(point, 4 * surface.usual_radius());
    return other != nullptr && norm(point - other->point) <= 0.6 * other->radius;
  };
  for (const Vec3& point : whole) result.overlap += is_matched(best.motion(point)) ? 1 : 0;
  result.overlap /= static_cast<double>(whole.size());
  for (Facet& anchor : result.anchors) anchor.point = best.motion(anchor.point);
  std::erase_if(result.anchors, [&](const Facet& anchor) { return !is_matched(anchor.point); });
  return result;
}

Motion motion_of(const Matrix& matrix) {
  Motion motion;
  for (std::size_t i = 0; i < 3; ++i) {
    motion.rows[i] = {matrix[i][0], matrix[i][1], matrix[i][2]};
    motion.shift[i] = matrix[i][3];
  }
  return motion;
}

Matrix matrix_of(const Motion& motion) {
  Matrix matrix{{{}, {}, {}, {0, 0, 0, 1}}};
  for (std::size_t i = 0; i < 3; ++i)
    matrix[i] = {motion.rows[i].x, motion.rows[i].y, motion.rows[i].z, motion.shift[i]};
  return matrix;
}

void require_sound(const Estimate& estimate, double overlap) {
  if (estimate.near < 30) fail("too few surfaces of one lie near those of the other");
  if (overlap < 0.02)
    fail(fmt::format("only {:.1f}% of the moving cloud lies near the fixed one", 100 * overlap));
  if (!estimate.is_sound()) {
    fail(estimate.last_step < 0.02 ? fmt::format("where the clouds meet, only {}% of their surfaces agree",
                                                 100 * estimate.agreeing / estimate.near)
                                   : "the moving cloud keeps sliding");
  }
}

}  // namespace

Alignment register_rows(const RowSource& moving_rows, const RowSource& fixed_rows,
                        const AlignOptions& options, Runtime& runtime) {
  const RowSamples moving(moving_rows, options.where, runtime);
  const RowSamples fixed(fixed_rows, options.where, runtime);
  Motion motion = motion_of(options.start);
  SpreadPoints of_moving = moving.draw(motion, {});
  if (of_moving.points.empty()) throw InputError("the moving cloud has no points to align");
  const std::vector<Vec3> whole(of_moving.points.begin(),
                                of_moving.points.begin() + std::min(overlap_points, of_moving.points.size()));
  // Each sample is spent where the other cloud is, however much larger its own may be.
  const Box moving_box = bulk_of(of_moving.points);
  SpreadPoints of_fixed = fixed.draw({}, around(moving_box));
  if (of_fixed.points.empty()) fail("the fixed cloud has no point near the moving one");
  const Box fixed_box = bulk_of(of_fixed.points);
  if (4 * norm(fixed_box.extent()) < norm(moving_box.extent()))
    of_moving = moving.draw(motion, around(fixed_box));

  const Sampled sampled = match_samples(of_moving.points, of_fixed.points, whole, runtime);
  Estimate estimate = sampled.estimate;
  require_sound(estimate, sampled.overlap);
  motion = estimate.motion.after(motion);

  if (std::max(of_moving.rows_per_point, of_fixed.rows_per_point) > 1.5) {
    for (Vec3& point : of_moving.points) point = estimate.motion(point);
    const Spots spots(sampled.anchors, of_moving, of_fixed);
    of_moving.points = Buffer<Vec3>(runtime.charge(purpose));
    of_fixed.points = Buffer<Vec3>(runtime.charge(purpose));
    // In noise that is thicker than the spacing, the full density shows less than the samples did.
    const Estimate finer = spots.match(moving, motion, fixed, runtime);
    if (2 * finer.agreeing > estimate.agreeing &&
        finer.free_directions.size() == estimate.free_directions.size()) {
      motion = finer.motion.after(motion);
      estimate.residual = finer.residual;
    }
  }
  return {matrix_of(motion), estimate.residual, sampled.overlap, estimate.free_directions};
}

}  // namespace pointsweep
