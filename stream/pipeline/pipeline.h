#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "stream/pipeline/final_rows.h"
#include "stream/pipeline/loader.h"

namespace pointsweep {

/// The way from an input's rows to the output's. The chain falls into legs: steps that act on the same points
/// share a sorted cloud, and point-wise steps share a stream. Each leg's rows are the next one's input.
class Pipeline {
 public:
  /// The input and the runtime outlive it. By default other clouds are read from their files.
  Pipeline(RowSource& input, const Chain& chain, RunContext context);

  /// Once. `part_starts` has the first input row of each part of the output. The result must not outlive the
  /// pipeline.
  std::unique_ptr<RowStream> process(std::span<const std::uint64_t> part_starts,
                                     const ColumnChoice& columns = {});
  /// Where the cloud lies; `process` brings it up to date.
  const CloudCrs& place() const { return *context_.place; }

 private:
  /// Runs the first steps of `steps`, and takes them off. A leg that is not the last gets parts that start at
  /// `landmarks`.
  std::unique_ptr<RowStream> run_leg(std::span<const NamedStep>& steps,
                                     std::span<const std::uint64_t> landmarks);

  RowSource& input_;
  RunContext context_;
  Chain steps_;
  Chain closers_;
  RowSource* rows_;                    // The present leg's input,
  std::unique_ptr<RowSource> stored_;  // which is this unless it is the run's.
  std::vector<std::uint64_t> part_starts_;
  std::uint64_t* non_finite_;  // Null after the first leg.
};

/// The rows for which `where` holds, stored under the budget. `rows` is consumed.
std::unique_ptr<RowSource> chosen_rows(RowSource& rows, std::string_view where, Runtime& runtime);

}  // namespace pointsweep
