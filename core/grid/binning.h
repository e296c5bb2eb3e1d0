#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>

#include "core/base/pool.h"
#include "core/grid/tile_store.h"
#include "core/storage/external_sorter.h"

namespace pointsweep::grid {

/// Reduces any number of entries, from any threads, to one for each cell of a grid.
///
/// An `Entry` tells its `cell()` within its tile, and can `merge` another of the same cell into itself,
/// with a result that does not depend on the order.
template <class Entry>
class Binning {
  struct Record {
    TileKey tile;
    Entry entry;

    bool rivals(const Record& other) const {
      return tile == other.tile && entry.cell() == other.entry.cell();
    }
    friend bool operator<(const Record& a, const Record& b) {
      return a.tile != b.tile ? a.tile < b.tile : a.entry.cell() < b.entry.cell();
    }
  };

 public:
  /// One thread's way in. Near points follow each other, so a table of recent cells merges most entries
  /// before they are sorted.
  class Feed {
   public:
    Feed(ExternalSorter<Record>& sorter, Charge charge)
        : sorter_(sorter), places_(tile_cells, 0, charge), records_(charge) {
      records_.reserve(capacity);
    }

    void add(TileKey tile, const Entry& entry) {
      const Record record{tile, entry};
      std::uint16_t& place = places_[entry.cell()];
      if (place < records_.size() && records_[place].rivals(record))
        return records_[place].entry.merge(entry);
      if (records_.size() == capacity) flush();
      place = static_cast<std::uint16_t>(records_.size());
      records_.push_back(record);
    }
    void flush() {
      sorter_.add(records_);
      records_.clear();
    }

   private:
    static constexpr std::size_t capacity = 256 * kibibyte / sizeof(Record);

    ExternalSorter<Record>& sorter_;
    Buffer<std::uint16_t> places_;
    Buffer<Record> records_;
  };

  Binning(Runtime& runtime, std::uint64_t memory_bytes)
      : runtime_(runtime),
        sorter_(runtime, memory_bytes),
        feeds_([this] { return std::make_unique<Feed>(sorter_, runtime_.charge("filling a grid")); }) {}

  typename Pool<Feed>::Lease feed() { return feeds_.lease(); }

  /// Fills and closes `tiles`. Each gets its entries in the order of their cells.
  void finish(TileStore& tiles) {
    for (const auto& feed : feeds_.take_all()) feed->flush();
    Buffer<Entry> entries(runtime_.charge("a tile of a grid"));
    while (const Record* record = sorter_.peek()) {
      const TileKey tile = record->tile;
      entries.clear();
      for (; record != nullptr && record->tile == tile; sorter_.pop(), record = sorter_.peek()) {
        if (!entries.empty() && entries.back().cell() == record->entry.cell()) {
          entries.back().merge(record->entry);
        } else {
          entries.push_back(record->entry);
        }
      }
      tiles.put(tile, entries);
      runtime_.monitor.advance(0);
    }
    tiles.close();
  }

 private:
  Runtime& runtime_;
  ExternalSorter<Record> sorter_;
  Pool<Feed> feeds_;
};

}  // namespace pointsweep::grid
