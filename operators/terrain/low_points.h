#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <span>

#include "core/grid/spot.h"
#include "pointsweep/geometry.h"

namespace pointsweep::terrain {

/// A yes or no for each low point.
using Marks = Buffer<std::uint8_t>;

/// The lowest point of each cell in a part of the grid, in metres, with the ways to find its neighbours.
class LowPoints {
 public:
  static constexpr std::uint32_t none = std::numeric_limits<std::uint32_t>::max();
  /// In cells: how long a link may be, and how far `for_each_around` looks.
  static constexpr std::int32_t reach = 8;

  /// `cell` is in metres, and the spots' heights in units of `metres_per_unit`.
  LowPoints(std::span<const grid::Spot> spots, double cell, double metres_per_unit, Charge charge);

  std::uint32_t size() const { return static_cast<std::uint32_t>(points_.size()); }
  const Vec3f& operator[](std::uint32_t point) const { return points_[point]; }
  float distance(std::uint32_t a, std::uint32_t b) const {
    const Vec3f step = points_[b] - points_[a];
    return std::sqrt(step.x * step.x + step.y * step.y);
  }
  float rise(std::uint32_t from, std::uint32_t to) const { return points_[to].z - points_[from].z; }
  /// Whether two differ in height by less than `step` and `slope` allow together.
  bool are_level(std::uint32_t a, std::uint32_t b, float step, float slope) const {
    return std::abs(rise(a, b)) < step + slope * distance(a, b);
  }

  /// The other ends of a point's Delaunay edges, as far as they are within `reach`.
  std::span<const std::uint32_t> links(std::uint32_t point) const {
    return {links_.data() + starts_[point], links_.data() + starts_[point + 1]};
  }
  /// Whether it has longer edges too, or lies on the hull.
  bool is_at_edge(std::uint32_t point) const { return kinds_[point] != Kind::inner; }
  /// Whether it has no link, and no edge that is flatter than 45 degrees.
  bool is_lone(std::uint32_t point) const { return kinds_[point] == Kind::lone; }
  /// Takes away all links to and from the marked points.
  void unlink(const Marks& marks);

  /// The cells form a rectangle, row by row, with an empty rim of `reach` cells.
  float cell_size() const { return cell_size_; }
  std::int32_t width() const { return width_; }
  std::int32_t height() const { return height_; }
  std::uint32_t cell(std::uint32_t point) const { return cells_[point]; }

  /// Calls `visit` with the points of the cells around, nearer cells first, while it returns true.
  template <class Visit>
  void for_each_around(std::uint32_t point, const Visit& visit) const {
    for (const std::int32_t offset : offsets_) {
      const std::uint32_t other = occupants_[cells_[point] + offset];
      if (other != none && !visit(other)) return;
    }
  }

  /// For each cell its point, if that is marked, or else `none`.
  Buffer<std::uint32_t> occupants_among(const Marks& marks) const;
  /// The first of those that `for_each_around` would visit, as many as there are and `found` holds.
  template <std::size_t Count>
  std::span<const std::uint32_t> nearest(std::uint32_t point, std::span<const std::uint32_t> occupants,
                                         std::array<std::uint32_t, Count>& found) const {
    std::size_t count = 0;
    const std::uint32_t* around = &occupants[cells_[point]];
    for (auto offset = offsets_.begin(); offset != offsets_.end() && count < Count; ++offset) {
      found[count] = around[*offset];
      count += found[count] != none ? 1 : 0;  // No branch could foresee this.
    }
    return {found.data(), count};
  }

  /// Numbers the sets of points that hang together by links for which `joins` holds, each by its first point.
  template <class Joins>
  Buffer<std::uint32_t> segments(const Joins& joins) const {
    Buffer<std::uint32_t> labels = filled(none);
    Buffer<std::uint32_t> open(charge_);
    for (std::uint32_t first = 0; first < size(); ++first) {
      if (labels[first] != none) continue;
      labels[first] = first;
      for (open.push_back(first); !open.empty();) {
        const std::uint32_t point = open.back();
        open.pop_back();
        for (const std::uint32_t other : links(point)) {
          if (labels[other] != none || !joins(point, other)) continue;
          labels[other] = first;
          open.push_back(other);
        }
      }
    }
    return labels;
  }

  /// A value for each point.
  template <class T>
  Buffer<T> filled(T value) const {
    return Buffer<T>(size(), value, charge_);
  }
  Charge charge() const { return charge_; }

 private:
  enum class Kind : std::uint8_t { inner, edge, lone };

  void place(std::span<const grid::Spot> spots, double metres_per_unit);
  void link(std::span<const grid::Spot> spots);

  Charge charge_;
  float cell_size_;
  std::int32_t width_ = 0;
  std::int32_t height_ = 0;
  Buffer<Vec3f> points_;
  Buffer<std::uint32_t> cells_;
  Buffer<std::uint32_t> occupants_;
  Buffer<std::int32_t> offsets_;
  Buffer<Kind> kinds_;
  Buffer<std::uint32_t> starts_;
  Buffer<std::uint32_t> links_;
};

/// The smooth pieces of the low points' surface.
class Segments {
 public:
  explicit Segments(const LowPoints& points);

  /// Below the number of points.
  std::uint32_t label(std::uint32_t point) const { return labels_[point]; }
  std::uint32_t size(std::uint32_t point) const { return sizes_[labels_[point]]; }
  bool is_speck(std::uint32_t point) const { return size(point) <= 4; }

 private:
  Buffer<std::uint32_t> labels_;
  Buffer<std::uint32_t> sizes_;
};

}  // namespace pointsweep::terrain
