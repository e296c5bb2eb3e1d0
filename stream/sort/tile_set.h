#pragma once

#include <cstdint>
#include <map>
#include <mutex>
#include <optional>
#include <span>

#include "core/engine/point_records.h"
#include "core/search/tile_source.h"
#include "core/storage/runtime.h"

namespace pointsweep {

/// Blobs that are erased with their list.
class BlobList {
 public:
  BlobList(Runtime& runtime, std::size_t size)
      : store_(&runtime.store), blobs_(size, runtime.charge("the list of tiles")) {}
  BlobList(BlobList&&) = default;
  BlobList& operator=(BlobList&&) = delete;
  ~BlobList() { clear(); }

  std::size_t size() const { return blobs_.size(); }
  Blob& operator[](std::size_t i) { return blobs_[i]; }
  const Blob& operator[](std::size_t i) const { return blobs_[i]; }
  void reserve(std::size_t size) { blobs_.reserve(size); }
  /// Appends an empty handle.
  Blob& append() { return blobs_.emplace_back(); }
  void clear() noexcept;

 private:
  BlobStore* store_;
  Buffer<Blob> blobs_;
};

/// A sorted cloud in the blob store. A tile has a blob of its leaves followed by its points' positions
/// and indices, and a blob for each column.
class TileSet {
 public:
  /// A tile as the sort hands it over.
  struct Contents {
    Tile tile;
    std::span<const std::byte> points;
    std::span<const std::byte> payload;  ///< The layout's columns, one after another.
  };

  TileSet(Runtime& runtime, const PointLayout& layout, std::size_t expected_tiles);

  /// Thread-safe.
  void add(const Contents& contents);
  /// The same, taking over the blobs of the points and of the layout's columns.
  void add(const Tile& tile, BlobList& blobs);
  /// Ends the adding, and builds the directory. Tiles that were not sorted anew give their former size.
  void close(std::uint64_t size_when_sorted = 0);

  const PointLayout& layout() const { return layout_; }
  const TileDirectory& directory() const { return *directory_; }
  std::uint64_t size() const { return size_; }
  std::uint64_t size_when_sorted() const { return size_when_sorted_; }
  /// The location of a tile's first point.
  std::uint64_t first_location(std::uint32_t tile) const { return first_locations_[tile]; }
  Blob& points(std::uint32_t tile) { return points_[tile]; }
  const Blob& points(std::uint32_t tile) const { return points_[tile]; }

  /// A column's blobs, by tile; null if there is no such column.
  BlobList* find(AnyColumn column);
  BlobList& create(AnyColumn column);
  void drop_all_but(const Columns& keep);

 private:
  Runtime& runtime_;
  PointLayout layout_;
  std::mutex mutex_;
  Buffer<Tile> added_;
  std::optional<TileDirectory> directory_;
  std::uint64_t size_ = 0;
  std::uint64_t size_when_sorted_ = 0;
  Buffer<std::uint64_t> first_locations_;
  BlobList points_;
  std::map<std::uint64_t, BlobList> columns_;
};

}  // namespace pointsweep
