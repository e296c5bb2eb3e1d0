#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "stream/crs/cloud_crs.h"
#include "stream/pipeline/cargo.h"
#include "stream/restore/row_recipe.h"

namespace pointsweep {

/// Rows of one input file, with their numbers in the leg's input.
struct RowBlock {
  explicit RowBlock(Charge charge) : rows(charge), numbers(charge) {}

  Buffer<std::byte> rows;
  Buffer<std::uint64_t> numbers;
};

/// A point-wise step, ready to run on blocks of rows from any thread.
class BlockStep {
 public:
  /// One thread's memory.
  struct Workspace {
    explicit Workspace(Charge charge)
        : result(charge),
          values(charge),
          points(charge),
          places(charge),
          patches(charge),
          patch_starts(charge) {}

    Buffer<std::byte> result;
    Buffer<std::byte> values;
    Buffer<std::uint32_t> points;
    Buffer<std::uint32_t> places;
    Buffer<std::byte> patches;
    Buffer<std::byte*> patch_starts;
  };

  /// Applies the step to a scene that only records its passes. `source` has the stations and the files, and
  /// outlives this; `schema` is what the steps before made of its rows, and `place` where they left them.
  BlockStep(const NamedStep& named, const Schema& schema, const RowSource& source,
            const std::shared_ptr<CloudCrs>& place, Runtime& runtime);

  const RowRecipe& recipe() const { return *recipe_; }
  bool moves_points() const { return moves_points_; }
  bool removes_points() const { return keep_.has_value(); }
  /// Replaces the block, of at most `most_block_rows` rows, by what the step makes of it.
  void run(RowBlock& block, Workspace& workspace) const;
  void report_tallies() { scene_->report_tallies(); }

 private:
  void choose(const RowBlock& block, Buffer<std::uint32_t>& places) const;
  std::vector<Batch::Binding> gather(const RowBlock& block, Workspace& workspace) const;
  void scatter(const Batch& batch, const RowBlock& block, Workspace& workspace) const;
  void close_up(const Batch& batch, std::span<const std::uint32_t> places, RowBlock& block) const;

  std::size_t input_bytes_;
  std::optional<RowExpression> where_;
  std::vector<Transfer> transfers_;
  Columns columns_;  // The input's, and then those that the passes write.
  std::size_t input_columns_ = 0;
  std::vector<Pass> passes_;
  std::unique_ptr<Engine> engine_;
  std::unique_ptr<CloudScene> scene_;
  std::unique_ptr<RowRecipe> recipe_;
  std::optional<Column<std::uint8_t>> keep_;
  bool moves_points_ = false;
};

}  // namespace pointsweep
