#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "stream/formats/las/point_format.h"

namespace pointsweep::las {

/// Turns records into rows or rows into records, where that moves bits and changes no value.
class Repacker {
 public:
  Repacker(std::size_t from_bytes, std::size_t to_bytes) : from_bytes_(from_bytes), to_bytes_(to_bytes) {}

  /// The slots must have the same type, or one is `column_of` the other. Of those that share a byte, the
  /// lowest comes first.
  void move(const Slot& from, const Slot& to);

  /// Sets the bytes that slots were moved to. If a value is too large for its bits, stops and returns the
  /// number of its `move`, from 0.
  std::optional<std::size_t> apply(const std::byte* from, std::byte* to, std::size_t count) const;

 private:
  struct Copy {
    std::size_t from, to, bytes;
  };
  struct BitMove {
    enum class Kind : std::uint8_t { extract, start_byte, add_to_byte };
    std::size_t from, to, number;
    unsigned shift, mask;
    Kind kind;
  };

  /// A move that turns `no_data` into NaN, or back.
  struct GapMove {
    Slot from, to;
    std::size_t number;
  };

  std::size_t moves_ = 0;
  std::size_t from_bytes_;
  std::size_t to_bytes_;
  std::vector<Copy> copies_;
  std::vector<BitMove> bit_moves_;
  std::vector<GapMove> gap_moves_;
};

/// The values of one field in consecutive rows, as `Field::get` gives them.
void gather(const Field& field, const std::byte* rows, std::size_t row_bytes, std::span<double> values);

/// Stores values, rounded, in a slot of consecutive records; bits are added to what their byte holds.
/// Leaves in `values` what a reader will get. False if one is out of range.
bool scatter(std::span<double> values, const Slot& slot, std::byte* records, std::size_t record_bytes);

}  // namespace pointsweep::las
