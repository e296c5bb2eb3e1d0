#include "stream/align/icp.h"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <cmath>

namespace pointsweep {
namespace {

constexpr int most_steps = 40;
constexpr std::size_t fewest_matches = 6;
/// Even a perfect surface is taken to be this rough, in radii.
constexpr double least_roughness = 0.005;
/// A gap of so many deviations halves a match's trust.
constexpr double half_trust = 2;

/// A variance of 0 says that no fixed facet is near.
Match match_of(const Facet& facet, const Motion& motion, const Facets& fixed, double slack) {
  Match match{motion(facet.point), narrow(motion.turned(widen(facet.normal)))};
  const double reach = 0.5 + 2.5 * slack;
  const Facet* other = fixed.nearest(match.point, 4 * reach * fixed.usual_radius());
  if (other == nullptr || !other->is_planar() || norm(match.point - other->point) > reach * other->radius)
    return match;
  const double radius = std::min<double>(other->radius, 2 * fixed.usual_radius());
  match.variance =
      static_cast<float>(facet.variance + other->variance + std::pow(radius * (least_roughness + slack), 2));
  const float cosine = dot(match.moving_normal, other->normal);
  if (std::abs(cosine) < (slack > 0.4 ? 0.5F : 0.7F) || !(match.variance > 0)) return match;
  match.fixed_normal = cosine < 0 ? -other->normal : other->normal;
  match.gap = static_cast<float>(dot(match.point - other->point, match.normal()));
  const double deviations = match.gap / half_trust;
  match.trust = static_cast<float>(1 / (1 + deviations * deviations / match.variance));
  return match;
}

void take_stock(std::span<const Match> matches, Estimate& estimate) {
  double squares = 0;
  double weights = 0;
  for (const Match& match : matches) {
    const bool agrees = match.trust > 0 && match.gap * match.gap <= 9 * match.variance;
    estimate.near += match.variance > 0 ? 1 : 0;
    estimate.agreeing += agrees ? 1 : 0;
    if (!agrees) continue;
    squares += double{match.gap} * match.gap / match.variance;
    weights += 1.0 / match.variance;
  }
  estimate.residual = weights > 0 ? std::sqrt(squares / weights) : 0;
}

/// Every few matches stand for those between them.
void add_wishes(std::span<const Match> matches, std::span<const Facet> moving, Buffer<Match>& wishes) {
  const std::size_t stride = (matches.size() / 8192) | 1;
  for (std::size_t i = 0; i < matches.size(); i += stride) {
    if (matches[i].trust == 0) continue;
    Match& wish = wishes.emplace_back(matches[i]);
    wish.gap = static_cast<float>(dot(moving[i].point - wish.point, wish.normal()));
    wish.point = moving[i].point;
    wish.variance /= static_cast<float>(stride);
  }
}

}  // namespace

Estimate refine(const Motion& start, std::span<const Facet> moving, const Facets& fixed, Slack slack,
                Runtime& runtime, Buffer<Match>* wishes) {
  Estimate estimate{start};
  Buffer<Match> matches(moving.size(), runtime.charge("aligning"));
  double present = slack.first;
  for (int step = 0; step < most_steps; ++step) {
    tbb::parallel_for(std::size_t{0}, moving.size(), [&](std::size_t i) {
      matches[i] = match_of(moving[i], estimate.motion, fixed, present);
    });
    runtime.monitor.advance(moving.size());
    const auto trusted = std::ranges::count_if(matches, [](const Match& match) { return match.trust > 0; });
    if (std::cmp_less(trusted, fewest_matches)) return {start};
    MotionFit fit = fit_motion(matches);
    if (!std::isfinite(fit.size)) return {start};
    estimate.motion = fit.motion.after(estimate.motion);
    const double before = std::exchange(estimate.last_step, fit.size / fixed.usual_radius());
    estimate.free_directions = std::move(fit.free_directions);
    if (present > slack.last) {
      if (estimate.last_step < 0.2 * present || step >= most_steps / 2)
        present = present < 0.03 ? slack.last : std::max(slack.last, present / 2);
      continue;
    }
    // Matches that flip to and fro keep the steps from shrinking further.
    const bool is_stalled = estimate.last_step < 0.002 && estimate.last_step > 0.9 * before;
    if (is_stalled || estimate.last_step < 1e-5 + 0.05 * slack.last) break;
  }
  take_stock(matches, estimate);
  if (wishes != nullptr) add_wishes(matches, moving, *wishes);
  return estimate;
}

}  // namespace pointsweep
