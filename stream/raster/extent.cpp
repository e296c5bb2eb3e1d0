#include "stream/raster/extent.h"

#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "pointsweep/error.h"

namespace pointsweep::raster {
namespace {

/// The tiles around all but a hundredth of the cells at each side.
Extent bulk_of(const grid::TileStore& occupied, std::uint64_t total_bytes, Charge charge) {
  const auto span_along = [&](std::int32_t grid::TileKey::*axis) {
    Buffer<std::pair<std::int32_t, std::uint64_t>> tiles(charge);
    for (std::size_t i = 0; i < occupied.size(); ++i)
      tiles.emplace_back(occupied.key(i).*axis, occupied.bytes(i));
    std::ranges::sort(tiles);
    const auto past_strays = [&](auto tile) {
      for (std::uint64_t passed = tile->second; passed <= total_bytes / 100;) passed += (++tile)->second;
      return tile->first;
    };
    return std::pair(past_strays(tiles.begin()), past_strays(tiles.rbegin()));
  };
  const auto [west, east] = span_along(&grid::TileKey::x);
  const auto [south, north] = span_along(&grid::TileKey::y);
  Extent bulk = Extent::of({south, west});
  bulk.add(Extent::of({north, east}));
  return bulk;
}

bool is_absurd(const Extent& extent, std::uint64_t occupied_cells) {
  const double cells = static_cast<double>(extent.width()) * static_cast<double>(extent.height());
  return cells > 0x1p26 && cells > 1000 * static_cast<double>(occupied_cells);
}

}  // namespace

Extent Extent::covering(const std::array<double, 4>& bounds, double cell) {
  // A bound that is typed as a multiple of the cell is one, however its quotient is rounded.
  const auto slack = [](double cells) { return std::abs(cells) * 0x1p-50 + 0x1p-28; };
  const auto whole = [](double cells) {
    if (!(std::abs(cells) < 0x1p38))
      throw UsageError("the bounds are too far from the origin for so small a cell");
    return static_cast<std::int64_t>(cells);
  };
  const auto below = [&](double cells) { return whole(std::floor(cells + slack(cells))); };
  const auto above = [&](double cells) { return whole(std::ceil(cells - slack(cells))); };
  const Extent extent{below(bounds[0] / cell), below(bounds[1] / cell), above(bounds[2] / cell),
                      above(bounds[3] / cell)};
  if (extent.empty() || bounds[0] >= bounds[2] || bounds[1] >= bounds[3])
    throw UsageError("the bounds cover no cell; give them as xmin,ymin,xmax,ymax");
  return extent;
}

void refuse_oversized(const Extent& extent) {
  constexpr std::int64_t longest_side = std::int64_t{1} << 30;
  constexpr std::int64_t most_cells = std::int64_t{1} << 40;
  if (std::max(extent.width(), extent.height()) <= longest_side &&
      extent.width() * extent.height() <= most_cells)
    return;
  throw UsageError(
      fmt::format("a raster of {} x {} cells is too large; use a larger --cell or smaller --bounds",
                  extent.width(), extent.height()));
}

void refuse_absurd(const Extent& extent, const grid::TileStore& occupied, std::size_t entry_bytes,
                   double cell, Charge charge) {
  std::uint64_t bytes = 0;
  for (std::size_t i = 0; i < occupied.size(); ++i) bytes += occupied.bytes(i);
  if (!is_absurd(extent, bytes / entry_bytes)) return refuse_oversized(extent);
  const auto spell = [cell](const Extent& cells) {
    const auto at = [cell](std::int64_t edge) { return static_cast<double>(edge) * cell; };
    return fmt::format("{:.12g},{:.12g},{:.12g},{:.12g}", at(cells.left), at(cells.bottom), at(cells.right),
                       at(cells.top));
  };
  const Extent bulk = bulk_of(occupied, bytes, charge).within(extent);
  const std::string remedy = is_absurd(bulk, bytes / entry_bytes)
                                 ? fmt::format(
                                       "Use a larger --cell, leave strays out with --where or the step "
                                       "'strays', or insist with --bounds={}",
                                       spell(extent))
                                 : fmt::format(
                                       "Strays seem to lie far from the rest: leave them out with --where or "
                                       "the step 'strays', or give --bounds={}",
                                       spell(bulk));
  throw InputError(fmt::format("the raster would be {} x {} cells, of which only {} hold a point. {}",
                               extent.width(), extent.height(), bytes / entry_bytes, remedy));
}

}  // namespace pointsweep::raster
