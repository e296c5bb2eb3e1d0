#include "operators/selecting/strays.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <span>

#include "core/base/plane_fit.h"
#include "operators/selecting/verdict.h"

namespace pointsweep {
namespace {

constexpr std::uint32_t witnesses = 16;
/// The other members of the largest clump that is still a stray.
constexpr std::uint32_t mates = 4;
/// A low point lies at least so many of its surroundings' reaches below them.
constexpr double least_depth = 1.25;
/// A group that fills most of a list is a stray all the same if the rest is so many times denser again.
constexpr double remote_factor = 8;
/// A stray with clear space all round it needs only this share of the ratio.
constexpr double detached_share = 0.75;
constexpr double slant = 0.12;
/// So many strays among its neighbours, in different places, put a point in a haze.
constexpr std::uint32_t haze_witnesses = 3;
constexpr int haze_rounds = 2;

/// A length in the upper half of a double, which keeps its range and six digits. Such lengths compare as
/// integers.
class Reach {
 public:
  Reach() = default;
  explicit Reach(double length)
      : bits_(static_cast<std::uint32_t>(std::bit_cast<std::uint64_t>(length) >> 32)) {}

  double length() const { return std::bit_cast<double>(std::uint64_t{bits_} << 32); }
  bool operator<(const Reach& other) const { return bits_ < other.bits_; }

 private:
  std::uint32_t bits_ = 0;
};

/// The mean distance to the 6th to 10th neighbours, which lie beyond a clump; 0 in too small a cloud.
Reach reach_of(const Vec3* positions, std::uint32_t point, std::span<const std::uint32_t> neighbors) {
  if (neighbors.size() < witnesses) return {};
  double sum = 0;
  for (const std::uint32_t j : neighbors.subspan(mates + 1, 5)) sum += norm(positions[j] - positions[point]);
  return Reach(sum * 0.2);
}

/// Whether a point at 0 and two others form a row, straight to 7 degrees and longer than a clump.
bool are_in_a_row(const Vec3& a, const Vec3& b) {
  const auto [shortest, longest] = std::minmax({norm(a), norm(b), norm(a - b)});
  return shortest > 0.1 && longest > 0.25 && norm(cross(a, b)) < slant * shortest * longest;
}

/// A point that is sparser than its neighbours, with all lengths in units of its own reach.
class Suspect {
 public:
  Suspect(const Vec3* positions, const Reach* reaches, std::uint32_t point,
          std::span<const std::uint32_t> neighbors) {
    const double scale = 1 / reaches[point].length();
    for (std::uint32_t n = 0; n < witnesses; ++n) {
      offsets_[n] = (positions[neighbors[n]] - positions[point]) * scale;
      reaches_[n] = reaches[neighbors[n]].length() * scale;
    }
    // A pile of duplicates has no reach, and says nothing of the density.
    std::array<double, witnesses> sorted;
    std::ranges::transform(reaches_, sorted.begin(), [](double reach) { return reach > 0 ? reach : 1; });
    std::sort(sorted.begin() + 6, sorted.end());
    usual_ = sorted[11];
    std::ranges::sort(sorted);
    usual_ = std::min(usual_, remote_factor * sorted[2]);
    dense_ = sorted[3];
  }

  bool is_stray(double ratio) const {
    const double contrast = 1 / (ratio * usual_);
    const bool is_isolated = contrast > 2.5 || (contrast > 1 && !has_company()) ||
                             (detached_share * ratio * dense_ < 1 && is_detached());
    return (is_isolated && !continues_a_line()) || lies_under_a_sheet();
  }

 private:
  /// Whether nothing lies between its own clump and the rest.
  bool is_detached() const {
    return std::none_of(offsets_.begin(), offsets_.begin() + mates + 1,
                        [](const Vec3& p) { return norm(p) > 0.15 && norm(p) < 0.85; });
  }

  /// Whether two other places nearby are about as sparse, as where a thin part of a scan meets a dense one.
  bool has_company() const {
    constexpr double apart = 0.2;
    const Vec3* first = nullptr;
    for (std::uint32_t n = 0; n < witnesses; ++n) {
      if (reaches_[n] < 0.4 || norm(offsets_[n]) < apart) continue;
      if (first == nullptr) first = &offsets_[n];
      if (norm(offsets_[n] - *first) >= apart) return true;
    }
    return false;
  }

  /// Whether it is in a row with two other sparse points.
  /// One is enough if it is straight above, as at the foot of a pole.
  bool continues_a_line() const {
    const double sparse = std::max(0.2, 1.5 * usual_);
    for (std::uint32_t a = 0; a < witnesses; ++a) {
      const Vec3& p = offsets_[a];
      if (reaches_[a] > 0.6 && p.z > 0.25 && std::hypot(p.x, p.y) < slant * p.z) return true;
      for (std::uint32_t b = 0; b < a && reaches_[a] > sparse; ++b) {
        if (reaches_[b] > sparse && are_in_a_row(p, offsets_[b])) return true;
      }
    }
    return false;
  }

  /// Whether a thin, roughly level sheet covers it, with nothing in between. Nothing real is seen there.
  bool lies_under_a_sheet() const {
    constexpr std::uint32_t first = mates + 1;
    constexpr double least_level = 0.7;
    double rise = 0;
    for (std::uint32_t n = first; n < witnesses; ++n) rise += offsets_[n].z / (witnesses - first);
    if (rise < least_depth * usual_ / 2) return false;

    static constexpr std::array<std::uint32_t, witnesses - first - 1> others{6,  7,  8,  9,  10,
                                                                             11, 12, 13, 14, 15};
    static constexpr std::array<std::uint32_t, 2> starts{0, others.size()};
    PlaneFit sheet{};
    fit_planes({first, first + 1, {starts.data(), others.data(), starts[1]}, {}}, offsets_.data(),
               FitWeight::uniform, first, {&sheet, 1});
    const auto [thickness, breadth, length] = sheet.eigenvalues;  // All squared.
    if (std::abs(sheet.normal.z) < least_level || breadth < 0.2 * length || breadth < 16 * thickness)
      return false;

    const Vec3 up = sheet.normal * std::copysign(1.0, sheet.normal.z);
    const Vec3 centre = offsets_[first] + sheet.mean;
    const double depth = dot(centre, up);
    const bool is_covered = dot(centre, centre) - depth * depth < breadth;
    const auto is_mate_or_sheet = [&](const Vec3& p) {
      return norm(p) < 0.4 * depth || dot(p, up) > 0.7 * depth;
    };
    return depth > least_depth * usual_ && depth * depth > 100 * thickness && is_covered &&
           std::all_of(offsets_.begin(), offsets_.begin() + first, is_mate_or_sheet);
  }

  std::array<Vec3, witnesses + 1> offsets_{};  // One more, since the fit loads past the last.
  std::array<double, witnesses> reaches_{};
  double usual_ = 1;  // The reach of the surroundings,
  double dense_ = 1;  // and of their densest quarter.
};

/// How many of `points` have less than this reach.
template <std::size_t count>
std::uint32_t count_below(const Reach* reaches, std::span<const std::uint32_t, count> points, double length) {
  const Reach limit(length);
  std::uint32_t below = 0;
#pragma GCC unroll 16
  for (const std::uint32_t j : points) below += reaches[j] < limit ? 1 : 0;
  return below;
}

/// A quick test that nearly all points fail, and no stray does.
bool stands_out(const Vec3* positions, const Reach* reaches, std::uint32_t point,
                std::span<const std::uint32_t> list, double ratio) {
  const double reach = reaches[point].length();
  if (!(reach > 0 && reach < infinity)) return false;
  const auto neighbors = list.first<witnesses>();
  const auto surroundings = neighbors.last<witnesses - 6>();
  if (count_below(reaches, neighbors, reach * (1 / (detached_share * ratio))) >= 3) return true;
  if (count_below(reaches, surroundings, reach * (1 / least_depth)) < 6) return false;

  // It can only be a low point, and a sheet over it would be no higher than its centre is far.
  Vec3 sum{};
  for (const std::uint32_t j : neighbors.subspan<mates + 1>()) sum += positions[j] - positions[point];
  if (sum.z <= 0) return false;
  const double depth = std::min(norm(sum), 2 * sum.z) / (witnesses - mates - 1);
  return count_below(reaches, surroundings, depth / least_depth) >= 6 ||
         count_below(reaches, neighbors, depth / (least_depth * remote_factor)) >= 3;
}

bool is_among_strays(const std::uint8_t* inliers, std::span<const std::uint32_t> neighbors) {
  if (neighbors.size() < witnesses) return false;
  std::uint32_t others = 0;
#pragma GCC unroll 16
  for (const std::uint32_t j : neighbors.first<witnesses>()) others += inliers[j];
  return others + haze_witnesses <= witnesses;
}

/// Far above the ground, strays are each other's neighbours, and only the lowest stand out. This finds the
/// next: a point that is as sparse as several strays around it, and not in a row with its nearest other
/// neighbours.
bool is_in_a_haze(const Vec3* positions, const Reach* reaches, const std::uint8_t* inliers,
                  std::uint32_t point, std::span<const std::uint32_t> neighbors) {
  const double reach = reaches[point].length();
  if (!(reach > 0)) return false;
  std::array<Vec3, witnesses> places;
  std::array<Vec3, mates> others;
  std::uint32_t place_count = 0;
  std::uint32_t other_count = 0;
  for (const std::uint32_t j : neighbors) {
    const Vec3 offset = (positions[j] - positions[point]) / reach;
    const auto is_there = [&](const Vec3& place) { return norm(place - offset) < 0.2; };
    if (inliers[j] != 0) {
      if (other_count < others.size()) others[other_count++] = offset;
    } else if (0.75 * reaches[j].length() < reach &&
               std::none_of(places.begin(), places.begin() + place_count, is_there)) {
      places[place_count++] = offset;
    }
  }
  for (std::uint32_t a = 0; a < other_count; ++a) {
    if (std::any_of(others.begin(), others.begin() + a,
                    [&](const Vec3& b) { return are_in_a_row(others[a], b); }))
      return false;
  }
  return place_count >= haze_witnesses;
}

Column<std::uint8_t> without_haze(Scene& scene, Column<Reach> reaches, Column<std::uint8_t> inliers) {
  const auto fewer = Column<std::uint8_t>::create();
  const auto compute = [=, positions = scene.positions()](const Batch& batch) {
    const std::uint8_t* was_inlier = batch.in(inliers);
    std::uint8_t* inlier = batch.out(fewer);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const auto neighbors = batch.neighbors(i);
      const bool is_lost = is_among_strays(was_inlier, neighbors) &&
                           is_in_a_haze(batch.in(positions), batch.in(reaches), was_inlier, i, neighbors);
      inlier[i] = is_lost ? 0 : was_inlier[i];
    }
  };
  scene.enqueue({Neighborhood{witnesses}, {scene.positions(), reaches, inliers}, {}, {fewer}, compute});
  return fewer;
}

class Strays final : public Step {
 public:
  explicit Strays(const Options& options) : ratio_(options.number("ratio")), verdict_(options) {}

  Needs needs() const override {
    Needs needs = verdict_.needs();
    needs.skips = Skips::withheld_and_noise;
    return needs;
  }

  void apply(Scene& scene) const override {
    const auto positions = scene.positions();
    const auto reaches = Column<Reach>::create();
    const auto measure = [=](const Batch& batch) {
      const Vec3* position = batch.in(positions);
      Reach* reach = batch.out(reaches);
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        reach[i] = reach_of(position, i, batch.neighbors(i));
      }
    };
    scene.enqueue({Neighborhood{witnesses}, {positions}, {}, {reaches}, measure});

    auto inliers = Column<std::uint8_t>::create();
    const auto judge = [=, ratio = ratio_](const Batch& batch) {
      const Vec3* position = batch.in(positions);
      const Reach* reach = batch.in(reaches);
      std::uint8_t* inlier = batch.out(inliers);
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        const auto neighbors = batch.neighbors(i);
        const bool is_stray = stands_out(position, reach, i, neighbors, ratio) &&
                              Suspect(position, reach, i, neighbors).is_stray(ratio);
        inlier[i] = is_stray ? 0 : 1;
      }
    };
    scene.enqueue({Neighborhood{witnesses}, {positions, reaches}, {}, {inliers}, judge});
    for (int round = 0; round < haze_rounds; ++round) inliers = without_haze(scene, reaches, inliers);
    verdict_.apply(scene, inliers);
  }

 private:
  double ratio_;
  Verdict verdict_;
};

}  // namespace

StepInfo strays_step() {
  return {.name = "strays",
          .summary = "Remove or mark lone points, small clumps and low points, judged by the local density",
          .effect = "removes points; or outlier, and class 7 in LAS",
          .options = {Verdict::option(),
                      {.name = "ratio",
                       .fallback = "4",
                       .help = "How many times wider than its surroundings' a stray's spacing is",
                       .min = 1.5}},
          .make = [](const Options& options) { return std::make_unique<Strays>(options); }};
}

}  // namespace pointsweep
