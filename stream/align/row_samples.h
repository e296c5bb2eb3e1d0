#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "stream/align/motion.h"
#include "stream/input/row_expression.h"

namespace pointsweep {

/// Points in random order, spread evenly over a cloud or a part of it. Scan lines are thinned further.
struct SpreadPoints {
  Buffer<Vec3> points;
  double side;            ///< Of the grid that spread them.
  double rows_per_point;  ///< How many each stands for.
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
  /// Keeps all those points, so that samples of their parts do not read the rows again.
  std::unique_ptr<Spool> extract(const Motion& motion, const Region& region) const;
  SpreadPoints draw(const Spool& extract, const Region& region) const;

 private:
  struct Ranked {
    Vec3 point;
    std::uint64_t rank;
  };
  using Take = std::function<void(std::span<const Ranked>)>;

  void visit(const Motion& motion, const Region& region, const Take& take) const;
  SpreadPoints spread(const std::function<void(const Take&)>& offer) const;

  const RowSource& rows_;
  std::optional<RowExpression> chosen_;
  Runtime& runtime_;
};

}  // namespace pointsweep
