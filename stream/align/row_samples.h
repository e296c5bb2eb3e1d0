#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "stream/align/motion.h"
#include "stream/input/row_expression.h"

namespace pointsweep {

/// Points in random order, spread evenly over a cloud or a part of it. Scan lines are thinned further.
struct SpreadPoints {
  Buffer<Vec3> points;
  double side;          ///< Each stands for a cube of this side,
  double rows_in_cube;  ///< which holds so many rows on average.
};

/// Draws samples from the points of a cloud that take part in an alignment.
class RowSamples {
 public:
  static constexpr std::size_t capacity = 110'000;
  using Region = std::function<bool(const Vec3&)>;

  /// The arguments outlive it.
  RowSamples(const RowSource& rows, std::string_view where, Runtime& runtime);

  /// Of the points that `motion` takes into the region, as moved. An empty region is everywhere.
  SpreadPoints draw(const Motion& motion, const Region& region) const;

 private:
  const RowSource& rows_;
  std::optional<RowExpression> chosen_;
  Runtime& runtime_;
};

}  // namespace pointsweep
