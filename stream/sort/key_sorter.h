#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>

#include "core/base/scalar.h"
#include "stream/sort/distributor.h"

namespace pointsweep {

/// Restores an order whose keys are dense, without comparing: records are dealt into ranges of keys,
/// each small enough for its results to be put in their places in memory.
class KeySorter {
 public:
  /// A thread's way in.
  class Writer {
   public:
    explicit Writer(KeySorter& sorter)
        : lane_(sorter.distributor_->lane()), shift_(sorter.shift_), key_bytes_(sorter.key_bytes_) {}

    /// How many calls of `next`, 1 or more, leave each other's results valid.
    std::size_t room() { return lane_->room(); }

    /// Room for a payload, to be filled before the next call.
    std::byte* next(std::uint64_t key) {
      std::byte* record = lane_->next(static_cast<std::uint32_t>(key >> shift_));
      key_bytes_ == 4 ? store(record, static_cast<std::uint32_t>(key)) : store(record, key);
      return record + key_bytes_;
    }

   private:
    Pool<Distributor::Lane>::Lease lane_;
    unsigned shift_;
    std::size_t key_bytes_;
  };

  /// Some consecutive keys and their records.
  class Range {
   public:
    /// Some of the records, in no order. A place is a key less the range's first.
    using Visit = std::function<void(std::span<const std::uint32_t> places, const std::byte* payloads,
                                     std::size_t stride)>;

    Range(std::uint64_t first, std::size_t keys, Spool& records, std::size_t key_bytes)
        : first_(first), keys_(keys), records_(records), key_bytes_(key_bytes) {}

    std::uint64_t first() const { return first_; }
    std::size_t keys() const { return keys_; }
    std::uint64_t records() const { return records_.size(); }
    /// Consumes the records.
    void read(Charge charge, const Visit& visit) const;

   private:
    std::uint64_t first_;
    std::size_t keys_;
    Spool& records_;
    std::size_t key_bytes_;
  };

  /// `build` fills `bytes_per_key` bytes for each key of a range, and returns what is left to do in order.
  using Finish = std::function<void()>;
  using Build = std::function<Finish(const Range& range, std::span<std::byte> memory)>;

  /// For about `records` records whose keys are below `keys`. `bytes_per_key` is what `drain` gives `build`.
  KeySorter(Runtime& runtime, std::uint64_t keys, std::uint64_t records, std::size_t payload_bytes,
            std::size_t bytes_per_key);

  /// Ends the writing, and frees its memory.
  void close();
  /// Builds every range, empty ones too, in parallel; and finishes them one at a time, in order.
  void drain(const Build& build);

 private:
  class Drain;

  Runtime& runtime_;
  std::uint64_t keys_;
  std::size_t bytes_per_key_;
  unsigned range_shift_;  // A range has 2^range_shift_ keys, and a pile of the first level 2^shift_.
  unsigned shift_;
  std::size_t key_bytes_;  // Within a pile of up to 2^32 keys, a key's lower half is enough.
  std::optional<Distributor> distributor_;
  Distributor::Piles piles_;
};

}  // namespace pointsweep
