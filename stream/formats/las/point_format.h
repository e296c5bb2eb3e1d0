#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "pointsweep/schema.h"

namespace pointsweep::las {

inline constexpr std::size_t most_extra_bytes = 1024;

/// A field at its place in a record or row. It may be a few bits of a `uint8`.
struct Slot {
  Field field;
  unsigned bits = 0;  ///< 0: the whole field.
  unsigned shift = 0;
  std::optional<double> no_data;  ///< The stored number that a row has as NaN.
};

/// The field of a row that takes a slot's values. With `no_data` it is a float, of the same scale.
inline Field column_of(const Slot& slot) {
  Field field = slot.field;
  if (slot.no_data && is_integer(field.type)) field.type = ScalarType::float64;
  return field;
}

/// Whether equal bytes mean equal values in both fields.
inline bool stores_alike(const Field& a, const Field& b) {
  return a.type == b.type && a.scale == b.scale && a.offset == b.offset;
}

/// One of the point data record formats 0 to 10.
struct PointFormat {
  struct Wants {
    bool extended, time, color, infrared, waveform;
  };
  static constexpr unsigned last_id = 10;

  /// The smallest format of one family that has all that is wanted. Only extended ones have infrared.
  static PointFormat with(const Wants& wants);

  bool is_extended() const { return id >= 6; }
  bool has_time() const { return id != 0 && id != 2; }
  bool has_color() const { return id == 2 || id == 3 || id == 5 || id == 7 || has_infrared(); }
  bool has_infrared() const { return id == 8 || id == 10; }
  bool has_waveform() const { return id == 4 || id == 5 || id >= 9; }

  /// The length of a record without extra bytes.
  std::size_t bytes() const;
  /// Every bit of such a record, in order. x, y and z come first, not yet scaled.
  std::vector<Slot> slots() const;

  unsigned id = 0;
};

struct RecordShape {
  PointFormat format;
  std::size_t extra_bytes = 0;

  std::size_t bytes() const { return format.bytes() + extra_bytes; }
};

}  // namespace pointsweep::las
