#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "core/search/tile_source.h"
#include "core/storage/runtime.h"

namespace pointsweep {

/// A tile's values of one column, without those whose bytes are all zero: a bit for each point, and then the
/// other values. Passes that few points take part in leave such columns. A blob is sparse if it is shorter
/// than the whole column. One for each thread.
class SparseValues {
 public:
  SparseValues(const BlobStore& store, Charge charge)
      : store_(store), bits_(charge), ranks_(charge), bytes_(charge) {}

  /// What to store for `values`: they themselves, unless most are zero. Valid until the next call.
  std::span<const std::byte> shortened(std::span<const std::byte> values, std::size_t value_bytes);

  /// Turns to a sparse blob for `count` points.
  void open(const Blob& blob, std::size_t count, std::size_t value_bytes);
  /// Writes all values of some slots of that blob.
  void expand(SlotRange slots, std::byte* values);

 private:
  std::uint32_t rank(std::uint32_t slot) const;

  const BlobStore& store_;
  Blob blob_;
  std::size_t value_bytes_ = 0;
  Buffer<std::uint64_t> bits_;
  Buffer<std::uint32_t> ranks_;  // How many bits are set before each word.
  Buffer<std::byte> bytes_;
};

}  // namespace pointsweep
