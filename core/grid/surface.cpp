#include "core/grid/surface.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <memory>
#include <utility>

#include "core/base/scalar.h"
#include "core/grid/delaunay.h"
#include "core/grid/spot.h"
#include "pointsweep/error.h"

namespace pointsweep::grid {
namespace {

constexpr const char* purpose = "a tile of a surface";
constexpr double undefined = std::numeric_limits<double>::quiet_NaN();
/// A triangle is small if its circumcircle is at most so many cells wide.
constexpr std::int32_t small_width = 24;
/// For so many cells does a slope continue beyond the last spot.
constexpr double slope_reach = 4;
constexpr std::int32_t nodes_across = tile_side + 1;
constexpr std::uint64_t worker_bytes = 16 * mebibyte;

using Plot = Surface::Plot;
/// A stored tile is a bit for each plot that it has, and then those plots.
using PlotSet = std::array<std::uint64_t, 4>;

/// A spot at a triangle that is not small, with the surface's rise there for each tick.
struct ShoreSpot : Spot {
  float rise_x;
  float rise_y;
};

double squared_ticks(double cells) {
  return cells * cells * cell_ticks * cell_ticks;
}

bool has(const PlotSet& set, std::uint32_t plot) {
  return (set[plot / 64] >> plot % 64 & 1) != 0;
}

/// The heights at the nodes of one tile, while they are worked out. Only requested plots have any.
class Nodes {
 public:
  Nodes(bool at_centres, Charge charge)
      : offset_(at_centres ? cell_ticks / 2 : 0),
        requests_(charge),
        heights_(std::size_t{nodes_across} * nodes_across, 0.0, charge),
        bytes_(charge) {}

  /// Makes the requested nodes undefined, or takes them from an earlier `store`. False if there are none.
  bool load(const TileStore& requests, TileKey key, const TileStore* earlier) {
    requests.read(key, requests_);
    for_each([](double& height, Delaunay::Point) { height = undefined; });
    bytes_.clear();
    if (earlier != nullptr) earlier->read(key, bytes_);
    if (bytes_.empty()) return !requests_.empty();
    const auto present = pointsweep::load<PlotSet>(bytes_.data());
    const std::byte* from = &bytes_[sizeof present];
    for (const PlotRequest& request : requests_) {
      if (!has(present, request.number())) continue;
      const auto plot = pointsweep::load<Plot>(std::exchange(from, from + sizeof(Plot)));
      for_each_of(request,
                  [&](double& height, std::int32_t i, std::int32_t j) { height = plot.height(i, j); });
    }
    return true;
  }

  void store(TileStore& tiles, TileKey key) {
    PlotSet present{};
    bytes_.resize(sizeof present + requests_.size() * sizeof(Plot));
    std::size_t used = sizeof present;
    for (const PlotRequest& request : requests_) {
      Plot plot{undefined, {}};
      for_each_of(request, [&](double height, std::int32_t i, std::int32_t j) {
        if (std::isnan(plot.base)) plot.base = height;
        plot.rises[j * Plot::side + i] = static_cast<float>(height - plot.base);
      });
      if (std::isnan(plot.base)) continue;
      present[request.number() / 64] |= std::uint64_t{1} << request.number() % 64;
      pointsweep::store(&bytes_[std::exchange(used, used + sizeof plot)], plot);
    }
    pointsweep::store(bytes_.data(), present);
    bytes_.resize(used > sizeof present ? used : 0);
    tiles.put(key, bytes_);
  }

  /// Calls `visit(height, position)` for the requested nodes.
  template <class Visit>
  void for_each(const Visit& visit) {
    for (const PlotRequest& request : requests_) {
      for_each_of(request, [&](double& height, std::int32_t i, std::int32_t j) {
        visit(height, position(request.column * plot_side + i, request.row * plot_side + j));
      });
    }
  }

  /// Gives the undefined nodes in an anticlockwise triangle their heights.
  void paint(const Spot& a, const Spot& b, const Spot& c) {
    const auto [left, right] = range(std::minmax({a.x, b.x, c.x}));
    const auto [bottom, top] = range(std::minmax({a.y, b.y, c.y}));
    const auto area = static_cast<double>(turn(a, b, c));
    for (std::int32_t j = bottom; j <= top; ++j) {
      for (std::int32_t i = left; i <= right; ++i) {
        double& height = heights_[j * nodes_across + i];
        if (!std::isnan(height)) continue;
        const Delaunay::Point node = position(i, j);
        const std::int64_t share_b = turn(c, a, node);
        const std::int64_t share_c = turn(a, b, node);
        if ((share_b | share_c | turn(b, c, node)) < 0) continue;
        height =
            a.z +
            (static_cast<double>(share_b) * (b.z - a.z) + static_cast<double>(share_c) * (c.z - a.z)) / area;
      }
    }
  }

 private:
  template <class Visit>
  void for_each_of(PlotRequest request, const Visit& visit) {
    double* first = &heights_[(request.row * nodes_across + request.column) * plot_side];
    for (std::int32_t j = 0; j < Plot::side; ++j) {
      for (std::int32_t i = 0; i < Plot::side; ++i) visit(first[j * nodes_across + i], i, j);
    }
  }

  Delaunay::Point position(std::int32_t i, std::int32_t j) const {
    return {i * cell_ticks + offset_, j * cell_ticks + offset_};
  }

  /// The first and last node between two positions.
  std::pair<std::int32_t, std::int32_t> range(std::pair<std::int32_t, std::int32_t> ticks) const {
    static_assert(cell_ticks == 1 << 12);
    return {std::max(0, (ticks.first - offset_ + cell_ticks - 1) >> 12),
            std::min(tile_side, (ticks.second - offset_) >> 12)};
  }

  std::int32_t offset_;
  Buffer<PlotRequest> requests_;
  Buffer<double> heights_;
  Buffer<std::byte> bytes_;
};

/// The first stage: paints a tile's small triangles, and finds its shore.
class SmallTriangles {
 public:
  SmallTriangles(const Surface::Shape& shape, Charge charge)
      : widest_(shape.widest_gap),
        nodes_(shape.at_centres, charge),
        delaunay_(charge),
        spots_(charge),
        buffer_(charge),
        on_shore_(charge),
        shore_(charge) {}

  void run(TileKey key, const TileStore& spots, const TileStore& requests, TileStore& painted,
           TileStore& shores) {
    gather(spots, key, small_width + 1, spots_, buffer_);
    delaunay_.triangulate(spots_);
    nodes_.load(requests, key, nullptr);
    on_shore_.assign(spots_.size() + 3, 0);
    const double limit = squared_ticks(std::min<double>(small_width, widest_));
    for (std::uint32_t triangle = 0; triangle < delaunay_.triangles(); ++triangle) {
      const auto corners = delaunay_.corners(triangle);
      if (delaunay_.squared_diameter(triangle) <= limit) {
        nodes_.paint(spots_[corners[0]], spots_[corners[1]], spots_[corners[2]]);
      } else {
        for (const std::uint32_t corner : corners) on_shore_[corner] = 1;
      }
    }
    nodes_.store(painted, key);
    shore_.clear();
    for (std::uint32_t i = 0; i < spots_.size(); ++i) {
      if (on_shore_[i] != 0 && lies_in_tile(spots_[i])) shore_.push_back(with_slope(i));
    }
    shores.put(key, shore_);
  }

 private:
  /// By least squares over the near neighbours and theirs. A slope that they do not settle is taken as level.
  ShoreSpot with_slope(std::uint32_t number) const {
    const Spot& spot = spots_[number];
    double xx = squared_ticks(0.1);
    double yy = xx;
    double xy = 0;
    double xz = 0;
    double yz = 0;
    const auto add = [&](std::uint32_t other) {
      if (static_cast<double>(squared_length(spot, spots_[other])) > squared_ticks(small_width / 2.0))
        return false;
      const double x = spots_[other].x - spot.x;
      const double y = spots_[other].y - spot.y;
      const double z = spots_[other].z - spot.z;
      xx += x * x;
      yy += y * y;
      xy += x * y;
      xz += x * z;
      yz += y * z;
      return true;
    };
    delaunay_.for_each_neighbor(number, [&](std::uint32_t other) {
      if (add(other)) delaunay_.for_each_neighbor(other, add);
    });
    const double determinant = xx * yy - xy * xy;
    return {spot, static_cast<float>((xz * yy - yz * xy) / determinant),
            static_cast<float>((yz * xx - xz * xy) / determinant)};
  }

  double widest_;
  Nodes nodes_;
  Delaunay delaunay_;
  Buffer<Spot> spots_;
  Buffer<Spot> buffer_;
  Buffer<std::uint8_t> on_shore_;
  Buffer<ShoreSpot> shore_;
};

/// The cells around a tile whose shore may matter to it.
std::int32_t margin_of(const Surface::Shape& shape) {
  return static_cast<std::int32_t>(std::max(shape.widest_gap, shape.overhang)) + 2;
}

/// No tile with requests has more shore spots than this within `margin`.
std::uint64_t longest_shore(const TileStore& shores, const TileStore& requests, std::int32_t margin) {
  const std::int32_t rings = rings_within(margin);
  std::uint64_t most = 0;
  for (std::size_t i = 0; i < requests.size(); ++i) {
    std::uint64_t bytes = 0;
    for (std::int32_t dy = -rings; dy <= rings; ++dy) {
      for (std::int32_t dx = -rings; dx <= rings; ++dx) {
        if (const auto tile = shores.find({requests.key(i).y + dy, requests.key(i).x + dx}))
          bytes += shores.bytes(*tile);
      }
    }
    most = std::max(most, bytes);
  }
  return most / sizeof(ShoreSpot);
}

/// The second stage. The corners of a large triangle are all on the shore, so it is also a Delaunay triangle
/// of the shore alone.
class Gaps {
 public:
  Gaps(const Surface::Shape& shape, Charge charge)
      : shape_(shape), nodes_(shape.at_centres, charge), delaunay_(charge), shore_(charge), buffer_(charge) {}

  void run(TileKey key, const TileStore& shores, const TileStore& requests, const TileStore& painted,
           TileStore& finished) {
    nodes_.load(requests, key, &painted);
    bool has_gaps = false;
    nodes_.for_each([&](double height, Delaunay::Point) { has_gaps |= std::isnan(height); });
    if (has_gaps) fill(key, shores);
    nodes_.store(finished, key);
  }

 private:
  void fill(TileKey key, const TileStore& shores) {
    gather(shores, key, margin_of(shape_), shore_, buffer_);
    if (shore_.empty()) return;
    delaunay_.triangulate(shore_);
    for (std::uint32_t triangle = 0; triangle < delaunay_.triangles(); ++triangle) {
      if (delaunay_.squared_diameter(triangle) > squared_ticks(shape_.widest_gap)) continue;
      const auto corners = delaunay_.corners(triangle);
      nodes_.paint(shore_[corners[0]], shore_[corners[1]], shore_[corners[2]]);
    }
    std::uint32_t nearest = 0;
    nodes_.for_each([&](double& height, Delaunay::Point node) {
      if (!std::isnan(height)) return;
      nearest = delaunay_.nearest(node, nearest);
      const ShoreSpot& spot = shore_[nearest];
      const double cells = std::sqrt(static_cast<double>(squared_length(node, spot))) / cell_ticks;
      if (cells > shape_.overhang) return;
      const double rise = double{spot.rise_x} * (node.x - spot.x) + double{spot.rise_y} * (node.y - spot.y);
      height = spot.z + rise * slope_reach / std::max(cells, slope_reach);
    });
  }

  Surface::Shape shape_;
  Nodes nodes_;
  Delaunay delaunay_;
  Buffer<ShoreSpot> shore_;
  Buffer<ShoreSpot> buffer_;
};

}  // namespace

Surface::Surface(const TileStore& spots, const TileStore& requests, const Shape& shape, Runtime& runtime)
    : tiles_(runtime),
      readers_([this, &runtime] { return std::make_unique<Reader>(*this, runtime.charge(purpose)); }) {
  ensure(std::max(shape.widest_gap, shape.overhang) <= longest_reach, "a surface reaches too far");
  // A small triangle may cover nodes of a tile that has no spot of its own.
  Buffer<TileKey> keys(runtime.charge(purpose));
  for (std::size_t i = 0; i < requests.size(); ++i) keys.push_back(requests.key(i));
  for (std::size_t i = 0; i < spots.size(); ++i) {
    if (!requests.find(spots.key(i))) keys.push_back(spots.key(i));
  }
  TileStore painted(runtime);
  TileStore shores(runtime);
  for_each_tile("surface", keys.size(), worker_bytes, runtime, [&] {
    return [&, stage = std::make_shared<SmallTriangles>(shape, runtime.charge(purpose))](std::size_t i) {
      stage->run(keys[i], spots, requests, painted, shores);
    };
  });
  painted.close();
  shores.close();
  const std::uint64_t gap_bytes = worker_bytes / 4 + longest_shore(shores, requests, margin_of(shape)) *
                                                         (Delaunay::bytes_per_point + 3 * sizeof(ShoreSpot));
  for_each_tile("surface", requests.size(), gap_bytes, runtime, [&] {
    return [&, stage = std::make_shared<Gaps>(shape, runtime.charge(purpose))](std::size_t i) {
      stage->run(keys[i], shores, requests, painted, tiles_);
    };
  });
  tiles_.close();
}

void Surface::copy_tile(TileKey key, std::span<float> cells) const {
  const auto plots = reader();
  for (std::uint32_t number = 0; number < plots_across * plots_across; ++number) {
    const PlotRequest request = PlotRequest::numbered(number);
    const Plot* plot = plots->plot(key, request);
    if (plot == nullptr) continue;
    float* corner = &cells[(request.row * tile_side + request.column) * plot_side];
    for (std::int32_t j = 0; j < plot_side; ++j) {
      for (std::int32_t i = 0; i < plot_side; ++i) {
        if (const double height = plot->height(i, j); !std::isnan(height))
          corner[j * tile_side + i] = static_cast<float>(height);
      }
    }
  }
}

void Surface::Reader::fetch(TileKey tile, std::uint32_t number, Held& held) {
  if (key_ != tile) {
    key_ = tile;
    tile_ = tiles_.find(tile);
    if (tile_) tiles_.read(*tile_, 0, std::as_writable_bytes(std::span(present_)));
  }
  held.name = {tile, number};
  held.exists = false;
  if (!tile_ || !has(present_, number)) return;
  std::size_t before = std::popcount(present_[number / 64] & ((std::uint64_t{1} << number % 64) - 1));
  for (std::size_t word = 0; word < number / 64; ++word) before += std::popcount(present_[word]);
  tiles_.read(*tile_, sizeof present_ + before * sizeof(Plot),
              std::as_writable_bytes(std::span(&held.plot, 1)));
  held.exists = true;
}

Surface::Reader::Unevenness Surface::Reader::unevenness_at(const Place& place) {
  const Plot* found = plot(place.tile, PlotRequest::at(place.x, place.y));
  if (found == nullptr) return {};
  const float* lower = found->corner_of(place);
  const float* upper = lower + Plot::side;
  const double along_x = (lower[1] - lower[0] + upper[1] - upper[0]) / 2;
  const double along_y = (upper[0] - lower[0] + upper[1] - lower[1]) / 2;
  float bend = std::abs(lower[1] - lower[0] - upper[1] + upper[0]);
  const auto bend_along = [&](std::ptrdiff_t step, std::int32_t ticks) {
    const std::int32_t at = ticks / cell_ticks % plot_side;
    const float own = lower[step] - lower[0];
    if (at > 0) bend = std::max(bend, std::abs(lower[0] - lower[-step] - own));
    if (at < plot_side - 1) bend = std::max(bend, std::abs(lower[2 * step] - lower[step] - own));
  };
  bend_along(1, place.x);
  bend_along(Plot::side, place.y);
  return {std::sqrt(along_x * along_x + along_y * along_y), bend};
}

}  // namespace pointsweep::grid
