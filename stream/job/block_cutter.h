#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/system/memory.h"
#include "pointsweep/schema.h"
#include "stream/sort/halver.h"

namespace pointsweep::job {

/// Cuts chunks into compact blocks. The result depends on a chunk's rows alone.
class BlockCutter {
 public:
  explicit BlockCutter(Charge charge) : points_(charge) {}

  void cut(const Schema& schema, std::span<const std::byte> rows);

  /// The numbers of the rows, block by block. Those without a finite position come last.
  std::span<const std::uint32_t> numbers() const { return {points_.numbers(), count_}; }
  std::size_t finite() const { return finite_; }
  /// Where each block ends among them.
  const std::vector<std::uint32_t>& ends() const { return ends_; }

 private:
  struct Stretch {
    std::uint32_t first;
    std::uint32_t last;
    double width = 0;
  };

  void load(const Schema& schema, std::span<const std::byte> rows);
  void divide(const Stretch& all, double limit);
  double usual_width() const;

  Halver points_;
  std::uint32_t count_ = 0;
  std::uint32_t finite_ = 0;
  std::vector<Stretch> blocks_;
  std::vector<std::uint32_t> ends_;
};

}  // namespace pointsweep::job
