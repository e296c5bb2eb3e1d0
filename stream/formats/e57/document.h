#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "stream/formats/e57/paged_file.h"

namespace pointsweep::e57 {

/// The values that a sensor gives for black and for white.
struct Limits {
  double lowest = 0;
  double highest = 0;

  friend bool operator==(const Limits&, const Limits&) = default;
};

/// One field of a scan's records, which has a stream of bits to itself.
struct Channel {
  enum class Kind : std::uint8_t { integer, float32, float64, string };

  /// An integer is stored as its excess over the minimum, which is at most this.
  std::uint64_t range() const {
    return static_cast<std::uint64_t>(maximum) - static_cast<std::uint64_t>(minimum);
  }
  /// For each value; 0 for a constant and for strings.
  unsigned bits() const {
    if (kind == Kind::integer) return static_cast<unsigned>(std::bit_width(range()));
    return kind == Kind::float32 ? 32 : kind == Kind::float64 ? 64 : 0;
  }

  std::string name;  ///< Without the prefix of its namespace.
  Kind kind = Kind::integer;
  std::int64_t minimum = std::numeric_limits<std::int64_t>::min();
  std::int64_t maximum = std::numeric_limits<std::int64_t>::max();
  double scale = 1;
  double offset = 0;
  std::optional<Limits> limits;
  double white = 0;  ///< Above 0 if the limits are to become 0 and this.
};

struct Scan {
  bool is_turned() const { return rotation[1] != 0 || rotation[2] != 0 || rotation[3] != 0; }
  bool is_posed() const { return is_turned() || translation != Vec3{0, 0, 0}; }

  std::uint64_t section = 0;  ///< The physical offset of the records.
  std::uint64_t count = 0;
  std::array<double, 4> rotation{1, 0, 0, 0};  ///< A quaternion: w, x, y, z.
  Vec3 translation{0, 0, 0};
  bool has_pose = false;
  double start_time = 0;  ///< The GPS time from which its `timeStamp` counts; 0 if unknown.
  std::vector<Channel> channels;
};

/// What the XML section says about the points.
struct Document {
  std::vector<Scan> scans;
  std::string crs;
  std::uint64_t images = 0;
  Reservation memory;
};

Document read_document(PagedFile& file, Runtime& runtime);

}  // namespace pointsweep::e57
