#include "stream/align/spots.h"

#include <algorithm>
#include <cmath>

#include "core/base/cell_hash.h"
#include "stream/align/even_sample.h"

namespace pointsweep {
namespace {

constexpr int most_rounds = 4;
constexpr std::size_t most_spots = 4096;
constexpr double rows_in_spot = 1024;
constexpr double rows_in_round = 0.8 * RowSamples::capacity;
constexpr std::size_t facets_in_round = 60'000;

/// Were the cloud a surface. A cloud that its sample holds whole has no say.
double spot_side(const SpreadPoints& sample) {
  return sample.rows_per_point > 1 ? sample.side * std::sqrt(rows_in_spot / sample.rows_per_point) : 0;
}

}  // namespace

std::uint64_t Spots::spot_of(const Vec3& point) const {
  return hash_of_place(cube_of(point, side_));
}

Spots::Spots(std::span<const Facet> anchors, const SpreadPoints& moving, const SpreadPoints& fixed)
    : side_(std::max(spot_side(moving), spot_side(fixed))) {
  std::vector<std::uint64_t> spots;
  std::unordered_map<std::uint64_t, std::pair<double, double>> rows;
  for (const Facet& anchor : anchors) {
    if (spots.size() < most_spots && rows.try_emplace(spot_of(anchor.point)).second)
      spots.push_back(spot_of(anchor.point));
  }
  const auto count = [&](const SpreadPoints& sample, double std::pair<double, double>::*of_cloud) {
    const double share = sample.rows_per_point * std::min(1.0, std::pow(side_ / sample.side, 2));
    for (const Vec3& point : sample.points) {
      if (const auto found = rows.find(spot_of(point)); found != rows.end()) found->second.*of_cloud += share;
    }
  };
  count(moving, &std::pair<double, double>::first);
  count(fixed, &std::pair<double, double>::second);

  double total = 0;
  std::size_t taken = 0;
  for (; taken < spots.size() && total < most_rounds * rows_in_round; ++taken)
    total += std::max(rows[spots[taken]].first, rows[spots[taken]].second);
  rounds_ = std::min(most_rounds, static_cast<int>(std::ceil(std::min(total / rows_in_round, 1e3))));
  for (std::size_t i = 0; i < taken && rounds_ > 0; ++i) round_of_[spots[i]] = static_cast<int>(i % rounds_);
}

Estimate Spots::match(const RowSamples& moving, const Motion& so_far, const RowSamples& fixed,
                      Runtime& runtime) const {
  const auto in_any = [&](const Vec3& point) { return round_of_.contains(spot_of(point)); };
  const auto of_moving = moving.extract(so_far, in_any);
  const auto of_fixed = fixed.extract({}, in_any);
  runtime.monitor.begin_phase("align", 0);
  Estimate all;
  Buffer<Match> wishes(runtime.charge("aligning"));
  double squares = 0;
  for (int round = 0; round < rounds_; ++round) {
    const auto in_round = [&](const Vec3& point) { return round_of_.at(spot_of(point)) == round; };
    const Buffer<Facet> some =
        Facets(moving.draw(*of_moving, in_round).points, runtime).balanced(facets_in_round);
    const Facets surface(fixed.draw(*of_fixed, in_round).points, runtime);
    const std::size_t before = wishes.size();
    const Motion near =
        refine({}, std::span(some).first(some.size() / 8), surface, {0.4, 0.02}, runtime).motion;
    const Estimate estimate = refine(near, some, surface, {0, 0}, runtime, &wishes);
    if (!estimate.is_sound()) {
      wishes.resize(before);
      continue;
    }
    all.agreeing += estimate.agreeing;
    squares += estimate.residual * estimate.residual * static_cast<double>(estimate.agreeing);
  }
  if (wishes.empty()) return {};
  MotionFit fit = fit_motion(wishes);
  all.motion = fit.motion;
  all.free_directions = std::move(fit.free_directions);
  all.residual = std::sqrt(squares / static_cast<double>(all.agreeing));
  return all;
}

}  // namespace pointsweep
