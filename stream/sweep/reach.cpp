#include "stream/sweep/reach.h"

#include <cmath>

namespace pointsweep {
namespace {

/// The least MAXDIST² from `box` to a subtree of more than k points, if that is below `best`.
void tighten(const TileDirectory& directory, TileDirectory::Node node, const Box& box, std::uint32_t k,
             double& best) {
  const Summary& summary = directory.summary(node);
  if (summary.count <= k || squared_gap(summary.box, box) >= best) return;
  best = std::min(best, squared_span(summary.box, box));
  if (node.is_tile()) return;
  const auto gap = [&](TileDirectory::Node child) { return squared_gap(directory.summary(child).box, box); };
  const bool left_first = gap(node.left()) <= gap(node.right());
  tighten(directory, left_first ? node.left() : node.right(), box, k, best);
  tighten(directory, left_first ? node.right() : node.left(), box, k, best);
}

double squared_reach(const TileDirectory& directory, const Tile& tile, const Neighborhood& search) {
  double best = search.radius * search.radius;
  if (search.k == 0) return best;
  if (!tile.is_guest && search.k <= Tile::near_count) best = std::min(best, tile.squared_nearness);
  if (!tile.is_guest && tile.count > search.k) return std::min(best, squared_span(tile.box, tile.box));
  tighten(directory, directory.root(), tile.box, search.k, best);
  return best;
}

}  // namespace

Buffer<double> find_reaches(const TileDirectory& directory, const std::optional<Neighborhood>& search,
                            std::size_t axis, Charge charge) {
  Buffer<double> reaches(directory.size(), charge);
  for (std::uint32_t tile = 0; tile < directory.size(); ++tile) {
    reaches[tile] = directory[tile].box.lo[axis];
    if (!search) continue;
    // Rounded outward, with room for distances whose squares underflow.
    const double reach = std::sqrt(squared_reach(directory, directory[tile], *search)) * (1 + 1e-9) + 1e-150;
    reaches[tile] = std::nextafter(reaches[tile] - reach, -infinity);
  }
  return reaches;
}

}  // namespace pointsweep
