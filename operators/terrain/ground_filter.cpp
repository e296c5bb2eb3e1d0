// Lengths are in metres. docs/terrain.md describes the method.
#include "operators/terrain/ground_filter.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "operators/terrain/low_strays.h"
#include "operators/terrain/openings.h"

namespace pointsweep::terrain {
namespace {

/// What the openings say of each point.
struct Cuts {
  Marks ground;              ///< No opening cuts deep into it.
  Marks flush;               ///< The narrow ones hardly cut it at all.
  Buffer<float> prominence;  ///< Its height above a narrow one.
};

/// The test of SMRF (Pingel, Clarke and McBride 2013): an object is what one more cell of radius cuts by
/// more than the slope explains.
Cuts cut_objects(const LowPoints& points, const Marks& strays, const GroundFilter& filter) {
  constexpr std::int32_t narrow_radius = 3;
  // Beyond this radius the allowance stays as it is, or else wide and low roofs would pass.
  constexpr std::int32_t wide_radius = 16;
  Cuts cuts{points.filled<std::uint8_t>(1), points.filled<std::uint8_t>(1), points.filled(0.0F)};
  Buffer<float> heights = points.filled(0.0F);
  for (std::uint32_t i = 0; i < points.size(); ++i) {
    heights[i] = points[i].z;
    cuts.ground[i] = strays[i] == 0;
  }
  Openings openings(points, strays);
  for (std::int32_t radius = 1; radius <= filter.radius; ++radius) {
    openings.widen();
    const float explained =
        filter.slope * static_cast<float>(std::min(radius, wide_radius)) * points.cell_size();
    for (std::uint32_t i = 0; i < points.size(); ++i) {
      const float cut = std::max(0.0F, heights[i] - openings.at(i));
      heights[i] -= cut;
      // Without branches, which could not be foreseen.
      cuts.ground[i] &= static_cast<std::uint8_t>(cut <= explained + 0.3F);
      if (radius > narrow_radius) continue;
      cuts.flush[i] &= static_cast<std::uint8_t>(cut <= 1.5F * explained);
      cuts.prominence[i] += cut;
    }
  }
  return cuts;
}

/// Takes away what is left of roofs: segments that are mostly object already, and those that walls surround,
/// however wide they are. But a wide one that stands above nothing but specks is ground over low strays.
void settle_segments(const LowPoints& points, const Segments& segments, Marks& ground) {
  struct Tally {
    std::uint32_t ground = 0;
    std::uint32_t walls = 0;
    std::uint32_t other_borders = 0;
  };
  auto tallies = points.filled(Tally{});
  for (std::uint32_t i = 0; i < points.size(); ++i) {
    Tally& tally = tallies[segments.label(i)];
    tally.ground += ground[i];
    tally.other_borders += points.is_at_edge(i) ? 2 : 0;
    for (const std::uint32_t other : points.links(i)) {
      if (segments.label(other) == segments.label(i)) continue;
      if (points.rise(other, i) > 1.5F) {
        tally.walls += segments.is_speck(other) ? 0 : 1;
      } else {
        tally.other_borders += ground[other];
      }
    }
  }
  for (std::uint32_t i = 0; i < points.size(); ++i) {
    const Tally& tally = tallies[segments.label(i)];
    const std::uint32_t size = segments.size(i);
    const bool is_wide = size > 1000;
    const bool is_walled_in = is_wide && tally.walls > 3 * tally.other_borders && 100 * tally.walls > size;
    const bool is_undermined = is_wide && 2 * tally.ground < size && 30 * tally.walls < size;
    if (is_walled_in || 3 * tally.ground < size) ground[i] = 0;
    if (is_undermined && !is_walled_in) ground[i] = 1;
  }
}

/// Takes back the segments of objects that run into the ground along at least `share` of their border, and
/// drop off along the rest only. A terrace's corner does, and a bridge does not.
void take_back_segments(const LowPoints& points, Marks& ground, float step, float slope, float share) {
  struct Segment {
    std::uint32_t points = 0;
    float joins = 0;
    float drops = 0;
  };
  const auto labels = points.segments([&](std::uint32_t a, std::uint32_t b) {
    return ground[a] == 0 && ground[b] == 0 && points.are_level(a, b, step, slope);
  });
  auto segments = points.filled(Segment{});
  for (std::uint32_t i = 0; i < points.size(); ++i) {
    if (ground[i] != 0) continue;
    Segment& segment = segments[labels[i]];
    ++segment.points;
    for (const std::uint32_t other : points.links(i)) {
      if (labels[other] == labels[i]) continue;
      if (points.are_level(i, other, step, slope)) {
        if (ground[other] != 0) ++segment.joins;
      } else if (points.rise(i, other) < 0) {
        ++segment.drops;
      }
    }
  }
  for (std::uint32_t i = 0; i < points.size(); ++i) {
    const Segment& segment = segments[labels[i]];
    if (segment.points >= 5 && segment.joins > share * (segment.joins + segment.drops)) ground[i] = 1;
  }
}

/// The number of a point's links to ground that is higher, or lower by less than `step`.
int supports(const LowPoints& points, const Marks& ground, std::uint32_t point, float step) {
  int count = 0;
  for (const std::uint32_t other : points.links(point))
    count += static_cast<int>(ground[other] != 0) & static_cast<int>(points.rise(other, point) < step);
  return count;
}

/// Takes back the brinks of cliffs and banks, a link at a time.
void take_back_brinks(const LowPoints& points, Marks& ground) {
  for (int round = 0; round < 3; ++round) {
    const Marks before = ground;
    for (std::uint32_t i = 0; i < points.size(); ++i) {
      if (before[i] == 0 && supports(points, before, i, 0) > 0) ground[i] = 1;
    }
  }
}

struct Fit {
  float rise;       ///< Of the point above the plane.
  float roughness;  ///< The RMS distance of the others from it.
  bool is_amid;     ///< Whether they lie around it, rather than to one side.
};

/// Fits a plane to the nearest other points of `ground`, which is by cell; empty if there are too few.
std::optional<Fit> fit_ground(const LowPoints& points, std::span<const std::uint32_t> ground,
                              std::uint32_t point) {
  std::array<std::uint32_t, 12> room;
  const std::span<const std::uint32_t> nearest = points.nearest(point, ground, room);
  if (nearest.size() < 3) return std::nullopt;
  double total = 0;
  Vec3 sum{};
  Vec3 squares{};
  Vec3 products{};  // xy, xz and yz.
  for (const std::uint32_t other : nearest) {
    const Vec3 p = widen(points[other] - points[point]);
    const double spread = points.distance(point, other) + points.cell_size() / 2;
    const double weight = 1 / (spread * spread);
    total += weight;
    sum += p * weight;
    squares += Vec3{p.x * p.x, p.y * p.y, p.z * p.z} * weight;
    products += Vec3{p.x * p.y, p.x * p.z, p.y * p.z} * weight;
  }
  const Vec3 mean = sum / total;
  const double damping = 0.05 * points.cell_size() * points.cell_size();
  const double xx = squares.x / total - mean.x * mean.x + damping;
  const double yy = squares.y / total - mean.y * mean.y + damping;
  const double zz = squares.z / total - mean.z * mean.z;
  const auto [xy, xz, yz] = products / total - Vec3{mean.x * mean.y, mean.x * mean.z, mean.y * mean.z};
  const double slope_x = (xz * yy - yz * xy) / (xx * yy - xy * xy);
  const double slope_y = (yz * xx - xz * xy) / (xx * yy - xy * xy);
  return Fit{static_cast<float>(slope_x * mean.x + slope_y * mean.y - mean.z),
             static_cast<float>(std::sqrt(std::max(0.0, zz - slope_x * xz - slope_y * yz))),
             mean.x * mean.x + mean.y * mean.y < xx + yy};
}

/// Adds to the strays the specks that lie well below the larger pieces of ground all around them.
void drop_pits(const LowPoints& points, const Segments& segments, Marks& ground, Marks& strays) {
  Marks solid = ground;
  for (std::uint32_t i = 0; i < points.size(); ++i) solid[i] = ground[i] != 0 && segments.size(i) >= 16;
  const Buffer<std::uint32_t> solid_cells = points.occupants_among(solid);
  for (std::uint32_t i = 0; i < points.size(); ++i) {
    if (ground[i] == 0 || !segments.is_speck(i)) continue;
    const auto fit = fit_ground(points, solid_cells, i);
    if (fit && fit->is_amid && fit->rise < -0.5F - 4 * fit->roughness) {
      ground[i] = 0;
      strays[i] = 1;
    }
  }
}

/// The share of objects among the points around each.
Buffer<float> measure_clutter(const LowPoints& points, const Marks& ground) {
  Buffer<float> shares = points.filled(0.0F);
  Buffer<float> before = shares;
  for (std::uint32_t i = 0; i < points.size(); ++i) shares[i] = ground[i] != 0 ? 0 : 1;
  for (int round = 0; round < 12; ++round) {
    before.swap(shares);
    for (std::uint32_t i = 0; i < points.size(); ++i) {
      float sum = before[i];
      for (const std::uint32_t other : points.links(i)) sum += before[other];
      shares[i] = sum / static_cast<float>(points.links(i).size() + 1);
    }
  }
  return shares;
}

/// Judges each point by its height above the sure ground around it. A bump is more likely to be ground
/// where that is rough, where it is bare, and where it reaches as high on one side.
Marks weed(const LowPoints& points, const Marks& likely, const Cuts& cuts, const Marks& strays) {
  Marks sure = likely;
  Buffer<std::uint32_t> cells = points.occupants_among(likely);
  for (std::uint32_t i = 0; i < points.size(); ++i) {
    if (likely[i] == 0) continue;
    const auto fit = cuts.flush[i] != 0 ? fit_ground(points, cells, i) : std::nullopt;
    sure[i] = fit && fit->rise < 0.15F + fit->roughness;
  }
  const Buffer<float> clutter = measure_clutter(points, likely);
  Marks ground = likely;
  cells = points.occupants_among(sure);
  for (std::uint32_t i = 0; i < points.size(); ++i) {
    const auto fit = strays[i] == 0 ? fit_ground(points, cells, i) : std::nullopt;
    if (!fit) continue;
    const auto support = static_cast<float>(std::min(3, supports(points, likely, i, 0.1F)) + 2 * sure[i]);
    const float tolerance =
        (0.65F + 0.2F * support) * std::sqrt((0.05F + fit->roughness) / (0.05F + clutter[i]));
    // A geometric mean, in which the rise counts three times.
    const float rise = 0.15F + std::max(0.0F, fit->rise);
    const float bump = std::sqrt(rise * std::sqrt(rise * (0.15F + cuts.prominence[i])));
    ground[i] = bump < tolerance && (likely[i] != 0 || fit->rise < 1.5F);
  }
  return ground;
}

}  // namespace

Marks GroundFilter::apply(LowPoints& points) const {
  const Segments segments(points);
  Marks strays = find_low_strays(points, segments);
  points.unlink(strays);
  const Cuts cuts = cut_objects(points, strays, *this);
  Marks likely = cuts.ground;
  settle_segments(points, segments, likely);
  take_back_segments(points, likely, 0.2F, 0.1F, 0.2F);
  take_back_segments(points, likely, 0.1F, 1, 0.9F);
  take_back_brinks(points, likely);
  drop_pits(points, segments, likely, strays);
  Marks ground = weed(points, likely, cuts, strays);
  settle_segments(points, segments, ground);
  return ground;
}

}  // namespace pointsweep::terrain
