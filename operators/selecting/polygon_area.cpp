#include "operators/selecting/polygon_area.h"

// Boost.Geometry 1.74 includes a header that Boost itself calls deprecated.
#define BOOST_ALLOW_DEPRECATED_HEADERS

#include <algorithm>
#include <array>
#include <boost/geometry/algorithms/comparable_distance.hpp>
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>
#include <boost/iterator/function_output_iterator.hpp>
#include <cmath>
#include <span>
#include <utility>

namespace pointsweep {
namespace {

namespace geometry = boost::geometry;

using Corner = geometry::model::point<double, 2, geometry::cs::cartesian>;
using Rectangle = geometry::model::box<Corner>;
using Boxed = std::pair<Rectangle, std::size_t>;
using Tree = geometry::index::rtree<Boxed, geometry::index::linear<16>>;

constexpr std::size_t grid_cells = 512;  // Along each axis.
constexpr std::size_t piece_edges = 16;
constexpr std::size_t most_plain_pieces = 4;     // A polygon with more has them in a tree.
constexpr std::size_t tree_bytes_per_box = 160;  // At the peak of building it.

/// Some consecutive edges of a ring.
struct Piece {
  std::span<const Vertex> vertices;
};

/// A polygon, as a range of pieces.
struct Shape {
  std::size_t first, last;
  double right;
};

Box box_of(std::span<const Vertex> vertices) {
  Box box;
  for (const Vertex& vertex : vertices) box.add(Vec3{vertex.x, vertex.y, 0});
  return box;
}

Rectangle rectangle_of(const Box& box) {
  return {{box.lo.x, box.lo.y}, {box.hi.x, box.hi.y}};
}

/// Whether an odd number of the edges pass on the right of a point.
bool passes_right(const Piece& piece, double x, double y) {
  bool odd = false;
  for (std::size_t at = 1; at < piece.vertices.size(); ++at) {
    Vertex low = piece.vertices[at - 1];
    Vertex high = piece.vertices[at];
    if ((low.y <= y) == (high.y <= y)) continue;
    if (high.y < low.y) std::swap(low, high);  // An edge is then rounded alike in both of its polygons.
    odd ^= (x - low.x) * (high.y - low.y) < (high.x - low.x) * (y - low.y);
  }
  return odd;
}

template <class Visit>
void for_each_in(const Tree& tree, const Rectangle& rectangle, Visit visit) {
  tree.query(geometry::index::intersects(rectangle),
             boost::make_function_output_iterator([&](const Boxed& found) { visit(found.second); }));
}

}  // namespace

/// A grid settles most points at once. In the cells that an edge touches, trees find the edges that matter.
struct PolygonArea::Index {
  explicit Index(Polygons given)
      : polygons(std::move(given)),
        charge(polygons.vertices.get_allocator().charge()),
        bounds(box_of(polygons.vertices)),
        pieces(charge),
        shapes(charge),
        cells(grid_cells * grid_cells, Cover::none, charge) {
    plant_trees();
    for (std::size_t axis = 0; axis < 2; ++axis) {
      // Cells that are lost in rounding would settle points wrongly, so there is just one then.
      const double least = 0x1p-30 * std::max({-bounds.lo[axis], bounds.hi[axis], 1e-30});
      if (bounds.extent()[axis] > least) cells_per_unit[axis] = grid_cells / bounds.extent()[axis];
    }
    for (const Piece& piece : pieces) {
      for (std::size_t at = 1; at < piece.vertices.size(); ++at)
        mark(piece.vertices[at - 1], piece.vertices[at]);
    }
    for (std::size_t row = 0; row < grid_cells; ++row) fill(row);
  }

  void plant_trees() {
    Buffer<Boxed> shape_boxes(charge);
    Buffer<Boxed> piece_boxes(charge);
    const std::span<const Vertex> vertices(polygons.vertices);
    std::size_t ring = 0;
    std::size_t start = 0;
    for (const std::size_t rings_end : polygons.polygon_ends) {
      const Box box = box_of(vertices.subspan(start, polygons.ring_ends[rings_end - 1] - start));
      const std::size_t first = pieces.size();
      for (; ring < rings_end; start = polygons.ring_ends[ring++]) {
        const std::size_t end = polygons.ring_ends[ring];
        for (std::size_t at = start; at + 1 < end; at += piece_edges) {
          pieces.push_back({vertices.subspan(at, std::min(piece_edges + 1, end - at))});
        }
      }
      shape_boxes.emplace_back(rectangle_of(box), shapes.size());
      shapes.push_back({first, pieces.size(), box.hi.x});
      for (std::size_t at = first; at < pieces.size() && pieces.size() - first > most_plain_pieces; ++at) {
        piece_boxes.emplace_back(rectangle_of(box_of(pieces[at].vertices)), at);
      }
    }
    trees = {charge.budget, (shape_boxes.size() + piece_boxes.size()) * tree_bytes_per_box, charge.purpose};
    shape_tree = Tree(shape_boxes.begin(), shape_boxes.end());
    piece_tree = Tree(piece_boxes.begin(), piece_boxes.end());
  }

  double in_cells(std::size_t axis, double value) const {
    return (value - bounds.lo[axis]) * cells_per_unit[axis];
  }
  static std::size_t cell_at(double place) {
    return static_cast<std::size_t>(std::min<double>(grid_cells - 1, std::max(0.0, place)));
  }

  /// Marks the cells that an edge comes near.
  void mark(const Vertex& from, const Vertex& to) {
    constexpr double margin = 0.01;
    Vertex low{in_cells(0, from.x), in_cells(1, from.y)};
    Vertex high{in_cells(0, to.x), in_cells(1, to.y)};
    if (high.y < low.y) std::swap(low, high);
    const auto x_at = [&](double y) { return low.x + (high.x - low.x) * ((y - low.y) / (high.y - low.y)); };
    for (std::size_t row = cell_at(low.y - margin); row <= cell_at(high.y + margin); ++row) {
      const double bottom = static_cast<double>(row) - 2 * margin;
      const double top = static_cast<double>(row + 1) + 2 * margin;
      const double a = bottom > low.y ? x_at(bottom) : low.x;
      const double b = top < high.y ? x_at(top) : high.x;
      Cover* line = &cells[row * grid_cells];
      std::fill(line + cell_at(std::min(a, b) - margin), line + cell_at(std::max(a, b) + margin) + 1,
                Cover::some);
    }
  }

  /// Cells that no edge parts are alike, so one point settles each run of them.
  void fill(std::size_t row) {
    const auto middle = [&](std::size_t axis, std::size_t cell) {
      return bounds.lo[axis] + (static_cast<double>(cell) + 0.5) / grid_cells * bounds.extent()[axis];
    };
    Cover before = Cover::some;
    for (std::size_t column = 0; column < grid_cells; ++column) {
      Cover& cell = cells[row * grid_cells + column];
      if (cell != Cover::some) {
        cell = before != Cover::some                       ? before
               : search(middle(0, column), middle(1, row)) ? Cover::all
                                                           : Cover::none;
      }
      before = cell;
    }
  }

  bool search(double x, double y) const {
    bool inside = false;
    for_each_in(shape_tree, {{x, y}, {x, y}},
                [&](std::size_t shape) { inside = inside || holds(shapes[shape], x, y); });
    return inside;
  }

  bool holds(const Shape& shape, double x, double y) const {
    bool odd = false;
    if (shape.last - shape.first <= most_plain_pieces) {
      for (std::size_t at = shape.first; at < shape.last; ++at) odd ^= passes_right(pieces[at], x, y);
    } else {
      for_each_in(piece_tree, {{x, y}, {shape.right, y}}, [&](std::size_t at) {
        odd ^= at >= shape.first && at < shape.last && passes_right(pieces[at], x, y);
      });
    }
    return odd;
  }

  Polygons polygons;
  Charge charge;
  Box bounds;
  Buffer<Piece> pieces;
  Buffer<Shape> shapes;
  Reservation trees;
  Tree shape_tree;
  Tree piece_tree;
  std::array<double, 2> cells_per_unit{};
  Buffer<Cover> cells;
};

PolygonArea::PolygonArea(Polygons polygons) : index_(std::make_unique<Index>(std::move(polygons))) {}

PolygonArea::~PolygonArea() = default;

const Box& PolygonArea::bounds() const {
  return index_->bounds;
}

bool PolygonArea::contains(double x, double y) const {
  const Index& index = *index_;
  const Box& all = index.bounds;
  if (!(x >= all.lo.x && x < all.hi.x && y >= all.lo.y && y < all.hi.y)) return false;
  const Cover cell =
      index.cells[Index::cell_at(index.in_cells(1, y)) * grid_cells + Index::cell_at(index.in_cells(0, x))];
  return cell == Cover::some ? index.search(x, y) : cell == Cover::all;
}

PolygonArea::Cover PolygonArea::cover(const Box& box) const {
  const Index& index = *index_;
  const Box& all = index.bounds;
  if (box.hi.x < all.lo.x || box.lo.x > all.hi.x || box.hi.y < all.lo.y || box.lo.y > all.hi.y)
    return Cover::none;
  const bool sticks_out =
      box.lo.x < all.lo.x || box.hi.x >= all.hi.x || box.lo.y < all.lo.y || box.hi.y >= all.hi.y;
  const auto cell = [&](std::size_t axis, const Vec3& corner) {
    return Index::cell_at(index.in_cells(axis, corner[axis]));
  };
  const Cover first = sticks_out ? Cover::none : index.cells[cell(1, box.lo) * grid_cells + cell(0, box.lo)];
  for (std::size_t row = cell(1, box.lo); row <= cell(1, box.hi); ++row) {
    const Cover* line = &index.cells[row * grid_cells];
    const auto differs = [first](Cover other) { return other != first; };
    if (std::any_of(line + cell(0, box.lo), line + cell(0, box.hi) + 1, differs)) return Cover::some;
  }
  return first;
}

}  // namespace pointsweep
