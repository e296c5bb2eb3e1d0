#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace pointsweep {

/// The side of a writer that can leave the encoding of its rows to others, which were opened with the same
/// header, perhaps on other machines. Each of those takes one *portion* of consecutive rows. Whatever stands
/// before the rows is in the sink once a writer is open.
class Divisible {
 public:
  static constexpr std::uint64_t largest_grain = 1 << 16;

  virtual ~Divisible() = default;
  /// Portions start at multiples of so many rows; 0 if this file cannot be divided.
  virtual std::uint64_t grain() const { return 1; }
  /// Before the first `write` of a portion.
  virtual void begin_portion() {}
  /// In place of `finish`: leaves all bytes of the rows in the sink, and returns a summary of them.
  virtual std::string end_portion() { return {}; }
  /// In place of `write`: the caller has put the bytes of the next portion into the sink.
  virtual void add_portion(std::string_view /*summary*/) {}
};

}  // namespace pointsweep
