#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "core/search/tile_directory.h"
#include "core/storage/runtime.h"

namespace pointsweep {

/// One stage's work on one tile. The stage after the last releases the tile.
struct Task {
  std::uint32_t tile;
  std::uint32_t stage;
};

/// What one thread does for the sweep.
class Worker {
 public:
  virtual ~Worker() = default;
  /// Hints, each given at most once for a tile: that it lies a little ahead, and that searches are about
  /// to read it.
  virtual void expect(std::uint32_t tile) = 0;
  virtual void draw_in(std::uint32_t tile) = 0;
  /// Returns, for stage 0, the other tiles that later stages will read, each once.
  virtual std::span<const std::uint32_t> run(Task task) = 0;
};

struct Course {
  const TileDirectory& directory;
  std::span<const double> reaches;  ///< See `find_reaches`.
  std::size_t axis;
  std::uint32_t stages;
};

/// Moves the plane through the tiles, and runs every task on the runtime's threads.
///
/// Tiles are admitted by rising reach; stage 0 runs at once, and the tile joins the kD-heap. The sorting
/// buffer puts finished searches back in order, and the plane stands at the reach of the first that is
/// unfinished. A tile wholly behind the plane can be no further tile's neighbour: it retires from the
/// kD-heap to the FIFOs. There it runs stage s once every tile that it reads, or that reads it, has
/// finished stage s - 1.
void run_schedule(const Course& course, Runtime& runtime,
                  const std::function<std::unique_ptr<Worker>()>& make_worker);

}  // namespace pointsweep
