#include "operators/common/voronoi_cell.h"

#include <algorithm>
#include <cmath>

namespace pointsweep {
namespace {

double squared_reach(std::span<const Vec2> points) {
  double reach = 0;
  for (const Vec2& point : points) reach = std::max(reach, dot(point, point));
  return reach;
}

/// Whether each quadrant about `place` holds a site, which puts it inside their hull.
bool is_amid(std::span<const Vec2> sites, const Vec2& place) {
  unsigned quadrants = 0;
  for (const Vec2& site : sites) quadrants |= 1U << ((site.u > place.u ? 1 : 0) + (site.v > place.v ? 2 : 0));
  return quadrants == 0b1111;
}

}  // namespace

void VoronoiCell::build(std::span<const Vec2> sites) {
  // Most cells are surrounded, and do not need the costly hull.
  const double r = std::sqrt(squared_reach(sites));
  corners_.assign({{-r, -r}, {r, -r}, {r, r}, {-r, r}});
  clip(sites);
  is_surrounded_ = std::ranges::all_of(corners_, [&](const Vec2& corner) { return is_amid(sites, corner); });
  if (!is_surrounded_) {
    start_from_hull(sites);
    clip(sites);
  }
  measure();
}

/// Andrew's monotone chain: the lower half from left to right, then the upper half back.
void VoronoiCell::start_from_hull(std::span<const Vec2> sites) {
  scratch_.assign(sites.begin(), sites.end());
  scratch_.emplace_back();
  std::sort(scratch_.begin(), scratch_.end());
  corners_.clear();
  for (int half = 0; half < 2; ++half) {
    const std::size_t start = corners_.size();
    for (const Vec2& point : scratch_) {
      while (corners_.size() >= start + 2 &&
             cross(corners_.back() - corners_[corners_.size() - 2], point - corners_.back()) <= 0) {
        corners_.pop_back();
      }
      corners_.push_back(point);
    }
    corners_.pop_back();
    std::ranges::reverse(scratch_);
  }
}

void VoronoiCell::clip(std::span<const Vec2> sites) {
  double reach = squared_reach(corners_);
  for (const Vec2& site : sites) {
    if (dot(site, site) >= 4 * reach) continue;
    cut(site);
    reach = squared_reach(corners_);
  }
}

void VoronoiCell::cut(const Vec2& site) {
  const double limit = dot(site, site) / 2;
  scratch_.clear();
  Vec2 from = corners_.empty() ? Vec2{} : corners_.back();
  double from_excess = dot(from, site) - limit;
  for (const Vec2& to : corners_) {
    const double excess = dot(to, site) - limit;
    if ((excess > 0) != (from_excess > 0)) {
      scratch_.push_back(from + (to - from) * (from_excess / (from_excess - excess)));
    }
    if (excess <= 0) scratch_.push_back(to);
    from = to;
    from_excess = excess;
  }
  corners_.swap(scratch_);
}

void VoronoiCell::measure() {
  double doubled = 0;
  Vec2 moment;
  Vec2 from = corners_.empty() ? Vec2{} : corners_.back();
  for (const Vec2& to : corners_) {
    doubled += cross(from, to);
    moment = moment + (from + to) * cross(from, to);
    from = to;
  }
  const bool is_sound = doubled > 1e-9 * squared_reach(corners_) && std::isfinite(dot(moment, moment));
  area_ = is_sound ? doubled / 2 : 0;
  centroid_ = is_sound ? moment * (1 / (3 * doubled)) : Vec2{};
}

Vec2 VoronoiCell::at(double around, double outward) const {
  double left = around * area_;
  Vec2 from = corners_.back() - centroid_;
  for (const Vec2& corner : corners_) {
    const Vec2 to = corner - centroid_;
    const double sector = cross(from, to) / 2;
    if (left < sector) {
      from = from + (to - from) * (left / sector);
      break;
    }
    left -= sector;
    from = to;
  }
  return centroid_ + from * std::sqrt(outward);
}

}  // namespace pointsweep
