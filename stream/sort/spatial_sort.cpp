#include "stream/sort/spatial_sort.h"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <atomic>

#include "core/system/trace.h"
#include "stream/sort/cell_tree.h"
#include "stream/sort/distributor.h"
#include "stream/sort/tiler.h"

namespace pointsweep {
namespace {

constexpr std::uint64_t usual_tile = 4096;
constexpr std::uint64_t largest_tile = 65536;
constexpr std::uint64_t usual_bucket = 49152;
/// What the directory and a sweep hold for each tile.
constexpr std::uint64_t bytes_per_tile = 336;

/// Tiles come out about this full.
std::uint64_t mean_tile(std::uint64_t tile_points) {
  return std::max<std::uint64_t>(1, tile_points * 6 / 10);
}

struct Sizes {
  Sizes(std::uint64_t points, std::size_t record_bytes, const Runtime& runtime) {
    const Tuning& tuning = runtime.tuning;
    const std::uint64_t memory = std::max(runtime.memory.available(), 8 * mebibyte);
    dealing_bytes = memory * 3 / 8;
    // Tiles grow when the directory would outgrow its share, and shrink when points are very large.
    const std::uint64_t for_directory = points / (memory / 4 / bytes_per_tile) * 10 / 6;
    const std::uint64_t for_thread = memory / 16 / runtime.threads / record_bytes;
    tile = tuning.tile_points > 0 ? tuning.tile_points
                                  : std::clamp(std::max(for_directory, std::min(usual_tile, for_thread)),
                                               std::uint64_t{64}, largest_tile);
    largest_bucket =
        tuning.bucket_points > 0
            ? tuning.bucket_points
            : std::max(tile, memory / 3 / runtime.threads / (record_bytes + Tiler::bytes_per_point));
    bucket = std::max<std::uint64_t>(1, std::min(std::max(usual_bucket, 12 * tile), largest_bucket * 2 / 3));
  }

  std::uint64_t dealing_bytes;
  std::uint64_t tile;
  std::uint64_t bucket;
  std::uint64_t largest_bucket;
};

class SpatialSort {
 public:
  SpatialSort(TileSet& tiles, const Sizes& sizes, std::size_t axis, bool of_guests, Runtime& runtime)
      : runtime_(runtime), layout_(tiles.layout()), sizes_(sizes), tilers_([&, axis, of_guests] {
          return std::make_unique<Tiler>(runtime, tiles, static_cast<std::uint32_t>(sizes.tile), axis,
                                         of_guests);
        }) {}

  void sort(RecordSource& records, std::uint64_t level) {
    Report& report = runtime_.monitor.report();
    report.sort_levels = std::max(report.sort_levels, level);
    if (level == 1) runtime_.monitor.begin_phase("sort", records.size());
    Distributor::Piles piles = deal(records, level == 1);
    if (level == 1) runtime_.monitor.begin_phase("tile", records.size());

    const auto large = std::stable_partition(
        piles.begin(), piles.end(), [&](const auto& pile) { return pile->size() <= sizes_.largest_bucket; });
    cut_buckets({piles.begin(), large});
    for (auto pile = large; pile != piles.end(); ++pile) {
      if (pile == large) (*pile)->prefetch();
      if (pile + 1 != piles.end()) pile[1]->prefetch();
      sort(**pile, level + 1);
      pile->reset();
    }
  }

 private:
  std::uint32_t cells_for(const RecordSource& records) const {
    const std::uint64_t bytes = records.size() * records.record_bytes();
    const std::uint32_t most = Distributor::most_piles(runtime_, sizes_.dealing_bytes, bytes);
    // Buckets that spill from the processor's cache are still cheaper than another level.
    const std::uint64_t fewest = records.size() / std::max(sizes_.bucket, sizes_.largest_bucket * 2 / 3) + 1;
    const std::uint64_t wanted = records.size() / sizes_.bucket + 1;
    if (fewest > most) return fan_out_for(wanted, most, bytes, runtime_);
    return static_cast<std::uint32_t>(
        std::min({wanted, std::max<std::uint64_t>(fewest, 512), std::uint64_t{most}}));
  }

  Distributor::Piles deal(RecordSource& records, bool is_first_level) {
    const std::uint32_t cells = cells_for(records);
    // Each sample costs a read, and more of them pay only if a pile above the mean would be dealt again.
    const std::uint64_t samples_per_cell = records.size() / cells > sizes_.largest_bucket / 2 ? 48 : 24;
    Buffer<SortKey> sample =
        draw_sample(records, layout_, cells == 1 ? 0 : cells * samples_per_cell, runtime_);
    const CellTree tree(sample, cells);
    sample = Buffer<SortKey>(sample.get_allocator());

    const std::size_t record_bytes = records.record_bytes();
    Distributor distributor(runtime_, record_bytes, tree.cells(), sizes_.dealing_bytes,
                            records.size() * record_bytes,
                            is_first_level ? BlobStore::Use::bulk : BlobStore::Use::brief);
    distributor.deal_all(records, [&](const std::byte* block, std::span<std::uint32_t> piles) {
      tree.classify(block, layout_, piles);
      runtime_.monitor.advance(is_first_level ? piles.size() : 0);
    });
    return distributor.finish();
  }

  void cut_buckets(std::span<std::unique_ptr<Spool>> buckets) {
    // Largest first: a thread's buffers are sized once, and the threads end together.
    std::ranges::sort(buckets, std::greater(), &Spool::size);
    const std::size_t ahead = 2 * std::size_t{runtime_.threads};
    std::atomic<std::size_t> next{0};
    const trace::Loop loop("cut tiles");
    tbb::parallel_for(std::size_t{0}, buckets.size(), [&](std::size_t) {
      const trace::Task task(loop);
      const std::size_t i = next++;
      if (i + ahead < buckets.size()) buckets[i + ahead]->prefetch();
      tilers_.lease()->cut(*buckets[i]);
      runtime_.monitor.advance(buckets[i]->size());
    });
    for (auto& bucket : buckets) bucket.reset();
  }

  Runtime& runtime_;
  const PointLayout& layout_;
  const Sizes sizes_;
  Pool<Tiler> tilers_;
};

}  // namespace

std::unique_ptr<TileSet> sort_into_tiles(RecordSource& records, const PointLayout& layout, Runtime& runtime,
                                         RecordSource* guests, std::size_t axis) {
  const std::uint64_t points = records.size() + (guests == nullptr ? 0 : guests->size());
  const Sizes sizes(points, layout.record_bytes(), runtime);
  auto tiles = std::make_unique<TileSet>(runtime, layout, points / mean_tile(sizes.tile) + 64);
  SpatialSort(*tiles, sizes, axis, false, runtime).sort(records, 1);
  if (guests != nullptr) SpatialSort(*tiles, sizes, axis, true, runtime).sort(*guests, 1);
  tiles->close();
  runtime.monitor.report().tiles =
      std::max<std::uint64_t>(runtime.monitor.report().tiles, tiles->directory().size());
  return tiles;
}

}  // namespace pointsweep
