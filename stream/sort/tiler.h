#pragma once

#include <cstdint>

#include "core/storage/spool.h"
#include "stream/sort/halver.h"
#include "stream/sort/tile_packer.h"

namespace pointsweep {

/// Cuts a bucket of points into tiles and leaves, in memory, always at the middle of the widest spread:
/// that keeps leaves square and sets strays apart. One for each thread.
class Tiler {
 public:
  /// Working memory per point, besides its record.
  static constexpr std::size_t bytes_per_point = Halver::bytes_per_point;

  /// Its tiles are slim along `axis`.
  Tiler(Runtime& runtime, TileSet& tiles, std::uint32_t tile_points, std::size_t axis, bool makes_guests);

  /// Consumes the bucket, whose positions are finite.
  void cut(RecordSource& bucket);

 private:
  struct Range {
    std::uint32_t first;
    std::uint32_t last;
    std::uint32_t size() const { return last - first; }
  };

  using Leaves = Buffer<TilePacker::Members>;

  const std::byte* record(std::uint32_t at) const { return &records_[points_.numbers()[at] * record_bytes_]; }
  void load(RecordSource& bucket);
  void reframe(Range range);
  std::uint32_t split(Range range, double stretch);
  void cut_tiles(Range range);
  void cut_leaves(Range range, Leaves& leaves);
  void emit(Leaves& leaves);

  TilePacker packer_;
  const PointLayout layout_;
  const std::size_t record_bytes_;
  const std::uint32_t tile_points_;
  const std::size_t axis_;
  const bool makes_guests_;
  std::size_t tiles_left_ = 0;  // Once the bucket has had its share, small tiles are merged.
  std::uint32_t merged_points_ = 0;
  Buffer<std::byte> records_;
  Halver points_;
  Leaves leaves_;
  Leaves merged_leaves_;
};

}  // namespace pointsweep
