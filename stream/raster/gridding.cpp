#include "stream/raster/gridding.h"

#include <fmt/core.h>
#include <tbb/parallel_for.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <optional>

#include "core/grid/binning.h"
#include "core/grid/spot.h"
#include "core/grid/surface.h"
#include "stream/input/row_access.h"
#include "stream/input/row_expression.h"

namespace pointsweep::raster {
namespace {

using grid::Place;
using grid::TileKey;
using grid::TileStore;

constexpr const char* purpose = "the cells of a raster";

/// An entry for a cell's greatest value; for its least, if that is given as the greatest negation.
struct Greatest {
  std::uint32_t number;
  float value;

  std::uint32_t cell() const { return number; }
  void merge(const Greatest& other) { value = std::max(value, other.value); }
};

/// An entry for a cell's count and sum. The sum is in fixed point, so its order does not matter.
struct Total {
  static constexpr double unit = 0x1p-40;
  /// 2^37 such values still have a sum.
  static constexpr double largest = 0x1p50;

  std::uint64_t number;
  std::uint64_t count;
  __int128 sum;

  std::uint32_t cell() const { return static_cast<std::uint32_t>(number); }
  void merge(const Total& other) {
    count += other.count;
    sum += other.sum;
  }
};

/// What the points taken have in common.
struct Coverage {
  Extent extent;
  std::uint64_t points = 0;
  std::uint64_t non_finite = 0;
  double largest_value = 0;

  void add(const Coverage& other) {
    extent.add(other.extent);
    points += other.points;
    non_finite += other.non_finite;
    largest_value = std::max(largest_value, other.largest_value);
  }
};

class Gridder {
 public:
  Gridder(RowSource& rows, const RasterOptions& options, Runtime& runtime)
      : rows_(rows),
        options_(options),
        runtime_(runtime),
        value_(options.value, rows.schema(), rows.files()),
        where_(
            RowExpression::choosing(options.where, Skips::withheld_and_noise, rows.schema(), rows.files())),
        cells_(runtime) {
    if (options.bounds) extent_ = Extent::covering(*options.bounds, options.cell);
  }

  Raster extremes(float sign) {
    bin<Greatest>(0, [sign](const Place& place, double value) {
      return Greatest{place.cell(), sign * static_cast<float>(value) + 0.0F};
    });
    return from_entries<Greatest>([sign](const Greatest& entry) { return sign * entry.value + 0.0F; });
  }

  Raster counts() {
    bin<Total>(0, [](const Place& place, double) { return Total{place.cell(), 1, 0}; });
    return from_entries<Total>([](const Total& entry) { return static_cast<float>(entry.count); });
  }

  Raster means() {
    bin<Total>(0, [&](const Place& place, double value) {
      if (std::abs(value) >= Total::largest) {
        throw InputError(
            fmt::format("a point's '{}' is too large for a mean, at over 1e15; scale it in --value, or leave "
                        "it out with --where",
                        options_.value));
      }
      return Total{place.cell(), 1, static_cast<__int128>(value / Total::unit)};
    });
    return from_entries<Total>([](const Total& entry) {
      return static_cast<float>(static_cast<double>(entry.sum) * Total::unit /
                                static_cast<double>(entry.count));
    });
  }

  Raster surface() {
    // The overhang gives a value to each cell that holds a point.
    const grid::Surface::Shape shape{
        .at_centres = true,
        .widest_gap = std::min(options_.gap.value_or(0) / options_.cell, grid::Surface::longest_reach),
        .overhang = 0.71};
    const auto reach = static_cast<std::int32_t>(shape.widest_gap) + 1;
    bin<grid::CentralSpot>(reach + grid::plot_side, [](const Place& place, double value) {
      return grid::CentralSpot{{place.x, place.y, value + 0.0}};
    });
    TileStore requests(runtime_);
    request_plots(reach, requests);
    const grid::Surface surface(cells_, requests, shape, runtime_);
    cells_.clear();
    const auto paint = [&](TileKey key, std::span<float> cells) { surface.copy_tile(key, cells); };
    return {extent_, Layer::cut(extent_, surface.tiles(), paint, runtime_)};
  }

 private:
  /// Fills `cells_` with the points that lie within `margin` cells of the bounds, and settles the extent.
  template <class Entry, class Make>
  void bin(std::int32_t margin, const Make& make) {
    constexpr std::uint64_t run = 16 * most_block_rows;
    grid::Binning<Entry> binning(runtime_, runtime_.memory.working_share() / 3);
    const std::optional<Extent> limit =
        options_.bounds ? std::optional(extent_.widened(margin)) : std::nullopt;
    Coverage total;
    std::mutex mutex;
    runtime_.monitor.begin_phase("grid", rows_.size());
    tbb::parallel_for(std::uint64_t{0}, rows_.size(), run, [&](std::uint64_t first) {
      const std::uint64_t count = std::min(run, rows_.size() - first);
      const auto feed = binning.feed();
      const Coverage part = for_each_point(first, count, limit, [&](const Place& place, double value) {
        feed->add(place.tile, make(place, value));
      });
      rows_.consume(first, count);
      runtime_.monitor.advance(count);
      const std::lock_guard lock(mutex);
      total.add(part);
    });

    binning.finish(cells_);
    conclude(total, sizeof(Entry));
  }

  template <class Visit>
  Coverage for_each_point(std::uint64_t first_row, std::uint64_t rows_count,
                          const std::optional<Extent>& limit, const Visit& visit) const {
    Coverage coverage;
    const auto read_block = [&](std::uint64_t first, const std::byte* rows, std::size_t count) {
      std::array<double, most_block_rows> values;
      std::array<std::uint8_t, most_block_rows> is_taken;
      const BlockPositions positions(rows_.schema(), rows, count);
      value_.evaluate(first, rows, count, values.data());
      if (where_) where_->test(first, rows, count, is_taken.data());
      for (std::size_t i = 0; i < count; ++i) {
        coverage.non_finite += is_finite(positions[i]) ? 0 : 1;
        if ((where_ && is_taken[i] == 0) || !is_finite(positions[i]) || !std::isfinite(values[i])) continue;
        const std::optional<Place> place = grid::place_of(positions[i].x, positions[i].y, options_.cell);
        if (limit && (!place || Extent::at(*place).within(*limit).empty())) continue;
        if (!place) {
          throw InputError(
              fmt::format("the point at {}, {} is too far from the origin for so small a cell; use a larger "
                          "--cell, or leave "
                          "it out with --where, --bounds or the step 'strays'",
                          positions[i].x, positions[i].y));
        }
        coverage.add({Extent::at(*place), 1, 0, std::abs(values[i])});
        visit(*place, values[i]);
      }
    };
    for_each_block(rows_, first_row, rows_count, runtime_.charge(purpose), read_block);
    return coverage;
  }

  void conclude(const Coverage& total, std::size_t entry_bytes) {
    Monitor& monitor = runtime_.monitor;
    monitor.report().points_out = total.points;
    monitor.report().non_finite_points = total.non_finite;
    if (total.largest_value > 0x1p24 && options_.statistic != Statistic::count) {
      monitor.warn(
          fmt::format("'{}' reaches {:.6g}, and a raster holds seven digits; subtract an offset in --value "
                      "to keep the last ones",
                      options_.value, total.largest_value));
    }
    if (options_.bounds) {
      if (total.points == 0) monitor.warn("no point is taken within the bounds, so the raster has no data");
      return;
    }
    if (total.points == 0) {
      throw InputError(
          fmt::format("none of the {} points is left for the raster; check --where and --value. Withheld "
                      "points and noise are "
                      "left out unless --where names them",
                      rows_.size()));
    }
    extent_ = total.extent;
    refuse_absurd(extent_, cells_, entry_bytes, options_.cell, runtime_.charge(purpose));
  }

  template <class Entry, class Value>
  Raster from_entries(const Value& value_of) {
    const auto paint = [&](TileKey key, std::span<float> cells) {
      Buffer<Entry> entries(runtime_.charge(purpose));
      cells_.read(key, entries);
      for (const Entry& entry : entries) cells[entry.cell()] = value_of(entry);
    };
    return {extent_, Layer::cut(extent_, cells_, paint, runtime_)};
  }

  /// Asks for the plots of the extent in all tiles within `reach` cells of one that has points.
  void request_plots(std::int32_t reach, TileStore& requests) const {
    const Buffer<TileKey> keys =
        grid::keys_around(cells_, grid::rings_within(reach), runtime_.charge(purpose));
    Buffer<grid::PlotRequest> plots(runtime_.charge(purpose));
    for (const TileKey key : keys) {
      const Extent whole = Extent::of(key);
      const Extent part = whole.within(extent_);
      if (part.empty()) continue;
      plots.clear();
      for (std::int64_t y = (part.bottom - whole.bottom) / grid::plot_side;
           y * grid::plot_side < part.top - whole.bottom; ++y) {
        for (std::int64_t x = (part.left - whole.left) / grid::plot_side;
             x * grid::plot_side < part.right - whole.left; ++x)
          plots.push_back({static_cast<std::uint8_t>(x), static_cast<std::uint8_t>(y)});
      }
      requests.put(key, plots);
    }
    requests.close();
  }

  RowSource& rows_;
  const RasterOptions& options_;
  Runtime& runtime_;
  RowExpression value_;
  std::optional<RowExpression> where_;
  Extent extent_;
  TileStore cells_;
};

}  // namespace

Raster make_raster(RowSource& rows, const RasterOptions& options, Runtime& runtime) {
  Gridder gridder(rows, options, runtime);
  switch (options.statistic) {
    case Statistic::min:
      return gridder.extremes(-1);
    case Statistic::max:
      return gridder.extremes(1);
    case Statistic::mean:
      return gridder.means();
    case Statistic::count:
      return gridder.counts();
    case Statistic::surface:
      break;
  }
  return gridder.surface();
}

}  // namespace pointsweep::raster
