#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "core/storage/external_sorter.h"

namespace pointsweep {

/// What a record starts with, to be sorted by it. No two may be equal.
struct LeadingKey {
  std::uint64_t high;
  std::uint64_t low;

  bool operator<(const LeadingKey& other) const {
    return high != other.high ? high < other.high : low < other.low;
  }
};

/// The order of such records, whose size is known only at run time. Sorting a run takes up to twice its size
/// on top of the sorter's memory.
RecordSorter::Order keyed_order(std::size_t record_bytes, Charge charge);

/// A number, and where the record that has it stands.
struct Ranked {
  std::uint64_t number;
  std::uint64_t place;
};

/// Sorts by the number; equal ones keep their order. `spare` is as long, and is overwritten.
void sort_ranked(std::span<Ranked> entries, std::span<Ranked> spare);

}  // namespace pointsweep
