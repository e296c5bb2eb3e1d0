#pragma once

#include <cstdint>
#include <memory>

#include "stream/sweep/near_points.h"
#include "stream/sweep/stages.h"

namespace pointsweep {

/// The blobs of one sweep: the cloud's columns, and what active tiles hold between stages. The schedule
/// sees to it that no thread changes a blob while another reads it.
class Window {
 public:
  /// Makes the columns that the plan keeps, and drops those that it neither keeps nor reads.
  Window(TileSet& tiles, const SweepPlan& plan, const Stages& stages, Runtime& runtime);
  ~Window();

  void admit(std::uint32_t tile);
  NearPoints& points() { return points_; }
  Blob& values(std::uint32_t tile, const Lifetime& lifetime);
  /// The tile's neighbour lists, a blob for each batch.
  BlobList& lists(std::uint32_t tile) { return active_[tile]->lists; }
  /// Erases what no stage from `stage` on needs of the tile.
  void forget(std::uint32_t tile, std::uint32_t stage);

 private:
  struct ActiveTile {
    Reservation memory;
    BlobList slots;
    BlobList lists;
  };

  TileSet& tiles_;
  const SweepPlan& plan_;
  const Stages& stages_;
  Runtime& runtime_;
  std::vector<std::vector<const Lifetime*>> ending_;  // By last stage.
  Buffer<std::unique_ptr<ActiveTile>> active_;
  NearPoints points_;
};

}  // namespace pointsweep
