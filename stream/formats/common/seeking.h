#pragma once

#include <cstdint>

namespace pointsweep {

/// The side of a reader that can start in the middle of its file. Both calls come before the first `read`.
class Seeking {
 public:
  virtual ~Seeking() = default;
  /// The most rows that `start_at` may have to decode in vain.
  virtual std::uint64_t longest_detour() = 0;
  /// `row` is at most `Reader::count`, which stays that of the whole file.
  virtual void start_at(std::uint64_t row) = 0;
};

}  // namespace pointsweep
