#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "stream/formats/common/format.h"
#include "stream/synthetic/landscape.h"

namespace pointsweep::synthetic {

/// A laser scanner flown over a `Landscape` in overlapping strips. The rows have map coordinates,
/// returns, times and the true class. The area grows with the count, and the density stays.
///
/// The scan comes in pieces of a few lines, each of which depends on its number alone. The flight has no
/// end, so the caller stops when it has enough points.
class AirborneScan {
 public:
  /// Where the landscape's origin lies on the map.
  static constexpr Vec3 origin{500000, 5400000, 300};
  static constexpr double usual_strays = 0.001;
  static constexpr std::uint64_t most_points = 10'000'000'000'000;

  /// `noise` is added to each coordinate, beyond the scanner's own. `strays` is a share of the pulses.
  AirborneScan(std::uint64_t count, std::uint64_t seed, double noise, double strays);

  static Schema schema();
  static Crs crs();
  std::size_t most_piece_rows() const;
  /// Writes the rows of one piece, and returns their number.
  std::size_t scan(std::uint64_t piece, std::byte* rows) const;

 private:
  struct Line;
  struct Echo;
  class Pulse;

  Line line(std::uint64_t number) const;
  void meet(const Line& line, const Solid& solid, const Box& bounds, std::span<Pulse> pulses) const;
  std::byte* record(const Line& line, std::span<Pulse> pulses, std::byte* rows) const;

  Landscape landscape_;
  std::uint64_t seed_;
  double noise_;
  double strays_;
  std::uint64_t strips_;
  std::uint64_t strip_lines_;
  double strip_spacing_;
  std::vector<double> slants_;  // Of the pulses of a line: metres along y for a metre of depth, rising.
};

}  // namespace pointsweep::synthetic
