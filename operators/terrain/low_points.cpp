#include "operators/terrain/low_points.h"

#include <algorithm>
#include <utility>

#include "core/grid/delaunay.h"

namespace pointsweep::terrain {

LowPoints::LowPoints(std::span<const grid::Spot> spots, double cell, double metres_per_unit, Charge charge)
    : charge_(charge),
      cell_size_(static_cast<float>(cell)),
      points_(spots.size(), charge),
      cells_(spots.size(), charge),
      occupants_(charge),
      offsets_(charge),
      kinds_(spots.size(), charge),
      starts_(charge),
      links_(charge) {
  place(spots, metres_per_unit);
  link(spots);
}

void LowPoints::place(std::span<const grid::Spot> spots, double metres_per_unit) {
  static_assert(grid::cell_ticks == 1 << 12);
  const auto [west, east] = std::ranges::minmax(spots, {}, &grid::Spot::x);
  const auto [south, north] = std::ranges::minmax(spots, {}, &grid::Spot::y);
  // The corner is a multiple of the reach, so that blocks of that size lie alike in all parts of the grid.
  const std::int32_t left = ((west.x >> 12) & -reach) - reach;
  const std::int32_t bottom = ((south.y >> 12) & -reach) - reach;
  width_ = ((east.x >> 12) & -reach) + 2 * reach - left;
  height_ = ((north.y >> 12) & -reach) + 2 * reach - bottom;
  occupants_.assign(static_cast<std::size_t>(width_) * height_, none);
  const float tick = cell_size_ / grid::cell_ticks;
  for (std::uint32_t i = 0; i < size(); ++i) {
    const grid::Spot& spot = spots[i];
    points_[i] = {static_cast<float>(spot.x) * tick, static_cast<float>(spot.y) * tick,
                  static_cast<float>(std::clamp(spot.z * metres_per_unit, -1e15, 1e15))};
    cells_[i] = ((spot.y >> 12) - bottom) * width_ + (spot.x >> 12) - left;
    occupants_[cells_[i]] = i;
  }
  Buffer<std::pair<std::int32_t, std::int32_t>> around(charge_);
  for (std::int32_t y = -reach; y <= reach; ++y) {
    for (std::int32_t x = -reach; x <= reach; ++x) {
      const std::int32_t square = x * x + y * y;
      if (square > 0 && square <= reach * reach) around.emplace_back(square, y * width_ + x);
    }
  }
  std::ranges::sort(around);
  for (const auto& [square, offset] : around) offsets_.push_back(offset);
}

void LowPoints::link(std::span<const grid::Spot> spots) {
  grid::Delaunay delaunay(charge_);
  delaunay.triangulate(spots);
  starts_.reserve(size() + 1);
  links_.reserve(6 * std::size_t{size()});
  starts_.push_back(0);
  for (std::uint32_t i = 0; i < size(); ++i) {
    bool is_inner = true;
    bool has_company = false;
    delaunay.for_each_neighbor(i, [&](std::uint32_t other) {
      const bool is_short = distance(i, other) <= reach * cell_size_;
      if (is_short) links_.push_back(other);
      is_inner = is_inner && is_short;
      has_company = has_company || is_short || are_level(i, other, 0, 1);
    });
    kinds_[i] = !has_company ? Kind::lone : is_inner ? Kind::inner : Kind::edge;
    starts_.push_back(static_cast<std::uint32_t>(links_.size()));
  }
  for (std::uint32_t triangle = 0; triangle < delaunay.triangles(); ++triangle) {
    const auto corners = delaunay.corners(triangle);
    if (std::ranges::max(corners) < size()) continue;
    for (const std::uint32_t corner : corners) {
      if (corner < size()) kinds_[corner] = std::max(kinds_[corner], Kind::edge);
    }
  }
}

Buffer<std::uint32_t> LowPoints::occupants_among(const Marks& marks) const {
  Buffer<std::uint32_t> occupants(occupants_.size(), none, charge_);
  for (std::uint32_t i = 0; i < size(); ++i) occupants[cells_[i]] = marks[i] != 0 ? i : none;
  return occupants;
}

void LowPoints::unlink(const Marks& marks) {
  std::uint32_t kept = 0;
  for (std::uint32_t i = 0; i < size(); ++i) {
    for (std::uint32_t link = std::exchange(starts_[i], kept); link < starts_[i + 1]; ++link) {
      if (marks[i] == 0 && marks[links_[link]] == 0) links_[kept++] = links_[link];
    }
  }
  starts_.back() = kept;
}

Segments::Segments(const LowPoints& points)
    : labels_(points.segments(
          [&](std::uint32_t a, std::uint32_t b) { return points.are_level(a, b, 0.3F, 0.2F); })),
      sizes_(points.filled(0U)) {
  for (const std::uint32_t label : labels_) ++sizes_[label];
}

}  // namespace pointsweep::terrain
