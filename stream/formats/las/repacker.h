#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "stream/formats/common/format.h"
#include "stream/formats/las/point_format.h"

namespace pointsweep::las {

/// Turns records into rows or rows into records, where that moves bits and changes no value.
class Repacker final : public RowUnpacker {
 public:
  Repacker(std::size_t from_bytes, std::size_t to_bytes) : from_bytes_(from_bytes), to_bytes_(to_bytes) {}

  /// The slots must have the same type. Of those that share a byte, the lowest comes first.
  void move(const Slot& from, const Slot& to);

  /// Sets the bytes that slots were moved to. If a value is too large for its bits, stops and returns the
  /// number of its `move`, from 0.
  std::optional<std::size_t> apply(const std::byte* from, std::byte* to, std::size_t count) const;

  std::size_t record_bytes() const override { return from_bytes_; }
  void unpack(std::span<const std::byte> records, std::byte* rows) const override {
    apply(records.data(), rows, records.size() / from_bytes_);
  }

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

  std::size_t moves_ = 0;
  std::size_t from_bytes_;
  std::size_t to_bytes_;
  std::vector<Copy> copies_;
  std::vector<BitMove> bit_moves_;
};

/// The values of one field in consecutive rows, as `Field::get` gives them.
void gather(const Field& field, const std::byte* rows, std::size_t row_bytes, std::span<double> values);

/// Stores values, rounded, in a slot of consecutive records; bits are added to what their byte holds.
/// Leaves in `values` what a reader will get. False if one is out of range.
bool scatter(std::span<double> values, const Slot& slot, std::byte* records, std::size_t record_bytes);

}  // namespace pointsweep::las
