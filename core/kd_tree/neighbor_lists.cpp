#include "core/kd_tree/neighbor_lists.h"

#include <tbb/parallel_for.h>

#include <atomic>
#include <numeric>
#include <optional>

#include "core/search/tile_search.h"

namespace pointsweep {
namespace {

constexpr const char* purpose = "the neighbour lists";

/// Sets `locations[i]` to the location of the locality's point i.
void locate(const Locality& locality, const TiledTree& tree, Buffer<std::uint32_t>& locations) {
  locations.resize(locality.size());
  std::uint32_t* next = locations.data();
  const auto append = [&](std::uint32_t first, std::uint32_t count) {
    std::iota(next, next + count, first);
    next += count;
  };
  const std::uint32_t own = tree.first_of(locality.tile());
  append(own, tree.first_of(locality.tile() + 1) - own);
  for (const HaloRun& run : locality.halo())
    append(tree.first_of(run.tile) + run.slots.first, run.slots.count);
}

}  // namespace

std::uint32_t* NeighborLists::Slabs::take(std::size_t words, bool keep) {
  if (slabs_.empty() || used_ + words > slabs_.back().size()) {
    if (!slabs_.empty() && used_ == 0) slabs_.pop_back();
    slabs_.emplace_back(std::max(words, keep ? slab_words_ : 0), charge_);
    used_ = 0;
  }
  return slabs_.back().data() + std::exchange(used_, keep ? used_ + words : used_);
}

void NeighborLists::for_each(const Neighborhood& neighborhood, const Masks& masks, bool store,
                             const Visit& visit) {
  if (stored_.empty()) return search(neighborhood, masks, store, visit);
  tbb::parallel_for(std::size_t{0}, stored_.size(), [&](std::size_t tile) {
    for (const ListBlock& block : stored_[tile]) visit(block);
  });
}

void NeighborLists::search(const Neighborhood& neighborhood, const Masks& masks, bool store,
                           const Visit& visit) {
  const std::uint32_t tiles = tree_.directory().size();
  if (store) stored_.resize(tiles);
  const Charge charge = runtime_.charge(purpose);
  const std::size_t slab_words =
      std::min<std::size_t>(2 * std::size_t{tree_.first_of(tiles)} / runtime_.threads, 1 << 22);
  for (unsigned thread = 0; thread < runtime_.threads; ++thread) slabs_.emplace_back(slab_words, charge);
  std::atomic<std::uint32_t> next_tile{0};
  tbb::parallel_for(0U, runtime_.threads, [&](unsigned thread) {
    std::optional<TileSearch> search(std::in_place, tree_, neighborhood, runtime_);
    Buffer<std::uint32_t> locations(charge);
    for (std::uint32_t tile = next_tile++; tile < tiles && !tbb::is_current_task_group_canceling();
         tile = next_tile++) {
      const auto consume = [&](const TileLists& lists) {
        locate(lists.locality, tree_, locations);
        std::uint32_t* starts = slabs_[thread].take(lists.starts.size() + lists.entries.size(), store);
        std::uint32_t* entries = std::ranges::copy(lists.starts, starts).out;
        std::ranges::transform(lists.entries, entries, [&](std::uint32_t local) { return locations[local]; });
        const ListBlock block{tree_.first_of(tile) + lists.first, tree_.first_of(tile) + lists.last, starts,
                              entries};
        visit(block);
        if (store) stored_[tile].push_back(block);
      };
      Masks of_tile = masks;
      for (const std::uint8_t*& mask : of_tile) mask += tree_.first_of(tile);
      search->search(tile, consume, of_tile);
      if (search->holds_turn()) search.emplace(tree_, neighborhood, runtime_);
    }
  });
}

}  // namespace pointsweep
