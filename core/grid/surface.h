#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <span>
#include <utility>

#include "core/base/pool.h"
#include "core/grid/tile_store.h"

namespace pointsweep::grid {

/// Heights are kept for square plots of so many cells a side, and only for those that are asked for.
inline constexpr std::int32_t plot_side = 16;
inline constexpr std::int32_t plots_across = tile_side / plot_side;

/// An entry of a `Binning` that asks for the plot in which a place lies.
struct PlotRequest {
  std::uint8_t column;
  std::uint8_t row;

  static PlotRequest at(std::uint32_t x, std::uint32_t y) {
    constexpr std::uint32_t side = plot_side * cell_ticks;
    return {static_cast<std::uint8_t>(x / side), static_cast<std::uint8_t>(y / side)};
  }
  static PlotRequest numbered(std::uint32_t number) {
    return {static_cast<std::uint8_t>(number % plots_across),
            static_cast<std::uint8_t>(number / plots_across)};
  }
  std::uint32_t cell() const { return row * tile_side + column; }
  std::uint32_t number() const { return row * plots_across + column; }
  void merge(const PlotRequest&) {}
};

/// The surface that is flat on each Delaunay triangle of some spots, as heights at the nodes of their grid.
///
/// It is made tile by tile, and has no seams: small triangles are found within a margin that holds their
/// circumcircles, and large ones among the few spots that border on a gap.
class Surface {
 public:
  /// In cells.
  static constexpr double longest_reach = 4 * tile_side;

  struct Shape {
    bool at_centres = false;  ///< Whether a cell's node is its centre, or else its lower left corner.
    /// Triangles with a wider circumcircle, in cells, are left out. At most `longest_reach`.
    double widest_gap = 0;
    /// A node in no triangle continues the slope at the nearest spot, for a few cells, and then stays level.
    /// It is undefined if that spot is farther than this, in cells. At most `longest_reach`.
    double overhang = 0;
  };

  /// The heights at a plot's nodes and at those of the next row and column, row by row; NaN if undefined.
  struct Plot {
    static constexpr std::int32_t side = plot_side + 1;
    double base;
    std::array<float, side * side + 1> rises;  // The last one fills the padding.

    double height(std::int32_t column, std::int32_t row) const { return base + rises[row * side + column]; }
    /// The rise at the lower left corner of a place's cell.
    const float* corner_of(const Place& place) const {
      const auto node = [](std::uint32_t ticks) { return ticks / cell_ticks % plot_side; };
      return &rises[node(place.y) * side + node(place.x)];
    }
  };

  /// `spots` has a `Spot` for each cell that has any, and `requests` has `PlotRequest`s.
  Surface(const TileStore& spots, const TileStore& requests, const Shape& shape, Runtime& runtime);

  /// The tiles that have a defined node are among these.
  const TileStore& tiles() const { return tiles_; }

  /// One thread's access. It is fast while the places follow each other closely.
  class Reader {
   public:
    Reader(const Surface& surface, Charge charge) : tiles_(surface.tiles_), held_(held_plots, charge) {}

    /// Null if it was not asked for, or is undefined throughout. Valid until the next call.
    const Plot* plot(TileKey tile, PlotRequest request) {
      // No two plots share a place that lie in a square of 22 a side, or along most lines.
      const auto column = static_cast<std::uint32_t>(tile.x) * plots_across + request.column;
      const auto row = static_cast<std::uint32_t>(tile.y) * plots_across + request.row;
      Held& held = held_[(column + 23 * row) % held_plots];
      if (held.name != std::pair(tile, request.number())) fetch(tile, request.number(), held);
      return held.exists ? &held.plot : nullptr;
    }

    /// Bilinear between the corners of the cell, for a surface that has its nodes there. NaN if undefined.
    double height_at(const Place& place) {
      const Plot* found = plot(place.tile, PlotRequest::at(place.x, place.y));
      if (found == nullptr) return std::numeric_limits<double>::quiet_NaN();
      const float* lower = found->corner_of(place);
      const float* upper = lower + Plot::side;
      const double u = (place.x & (cell_ticks - 1)) / double{cell_ticks};
      const double v = (place.y & (cell_ticks - 1)) / double{cell_ticks};
      const double near = lower[0] + u * (lower[1] - lower[0]);
      const double far = upper[0] + u * (upper[1] - upper[0]);
      return found->base + near + v * (far - near);
    }

    struct Unevenness {
      double rise = 0;  ///< Along the steepest direction, over the side of one cell.
      double bend = 0;  ///< How much the rise changes from this cell to those beside it, at most.
    };
    Unevenness unevenness_at(const Place& place);

   private:
    /// Enough for the plots under a long scan line.
    static constexpr std::uint32_t held_plots = 512;

    struct Held {
      std::optional<std::pair<TileKey, std::uint32_t>> name;
      bool exists = false;
      Plot plot;
    };

    void fetch(TileKey tile, std::uint32_t number, Held& held);

    const TileStore& tiles_;
    Buffer<Held> held_;
    std::optional<TileKey> key_;
    std::optional<std::size_t> tile_;
    std::array<std::uint64_t, 4> present_{};
  };

  Pool<Reader>::Lease reader() const { return readers_.lease(); }
  /// Sets the cells of a tile, row by row, to the heights at their nodes, as far as those were asked for.
  void copy_tile(TileKey key, std::span<float> cells) const;

 private:
  TileStore tiles_;
  mutable Pool<Reader> readers_;
};

}  // namespace pointsweep::grid
