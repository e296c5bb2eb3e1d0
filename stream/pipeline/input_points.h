#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "core/engine/point_records.h"
#include "stream/input/row_access.h"
#include "stream/pipeline/cargo.h"

namespace pointsweep {

/// 1 or 0 for each row of a block.
using RowFlags = std::array<std::uint8_t, most_block_rows>;

/// Counts the rows for which a condition holds, so that their number before any row is quickly told.
class RowRanks {
 public:
  /// The first two arguments outlive it.
  RowRanks(const RowSource& rows, const RowExpression& condition, Runtime& runtime);
  std::uint64_t before(std::uint64_t row) const;

 private:
  std::uint64_t count(std::uint64_t first, std::uint64_t last) const;

  const RowSource& rows_;
  const RowExpression& condition_;
  Runtime& runtime_;
  std::uint64_t stretch_;
  Buffer<std::uint64_t> counts_;  // Before each stretch.
};

/// Notes whether a condition has held for any row that was read.
struct Watch {
  Watch(std::string_view text, const Schema& schema) : condition(text, schema) {}

  RowExpression condition;
  mutable std::atomic<bool> has_held{false};
};

/// Rows as records for an engine. A row that is not taken gets a position that is not finite, and so is left
/// out before it is sorted. The rows are not consumed, since the output is made from them.
class InputPoints final : public RecordSource {
 public:
  /// What the pointers name outlives the points. A null condition holds for all rows.
  struct Plan {
    std::vector<Transfer> transfers;  ///< To the payload; what they leave is 0.
    const RowExpression* taken = nullptr;
    const RowExpression* untaken = nullptr;  ///< Overrules `taken`; here null holds for none.
    const RowExpression* chosen = nullptr;
    bool may_be_chosen = true;
    bool are_candidates = true;
    bool in_plan = false;
    std::uint64_t first_index = 0;
    const RowRanks* ranks =
        nullptr;  ///< If it is set, it gives the indices, and `origins` gets the rows' numbers.
    AnyColumn origins;
    std::vector<const Watch*> watches;
    const WorkingFrame* frame = nullptr;  ///< If it is set, the anchors and `positions` enter it.
    std::optional<AnyColumn> positions;
  };

  InputPoints(const RowSource& rows, PointLayout layout, Plan plan, Runtime& runtime);

  /// The narrowest layout of positions and indices that serves these rows, and `more` if it is set.
  static PointLayout layout_for(const RowSource& rows, const RowSource* more = nullptr);

  const PointLayout& layout() const { return layout_; }
  std::uint64_t size() const override { return rows_.size(); }
  std::size_t record_bytes() const override { return record_bytes_; }
  void read(std::uint64_t first, std::span<std::byte> into) const override;
  /// Where a record has the anchor, the index or a column of the payload.
  std::size_t offset_of(AnyColumn column) const;
  /// The same records, in which the fields of other columns are undefined.
  InputPoints with_only(const Columns& columns) const;

 private:
  void select(std::uint64_t first, const std::byte* rows, std::size_t count, RowFlags& taken) const;
  void fill(std::uint64_t first, const std::byte* rows, std::size_t count, std::byte* records) const;
  /// Gives the rows that are not taken no place, and the others theirs in the frame or in plan.
  void place(const RowFlags& taken, std::size_t count, std::byte* records) const;
  /// Returns the rank after the last row.
  std::uint64_t renumber(std::uint64_t first, const RowFlags& taken, std::size_t count, std::byte* records,
                         std::uint64_t rank) const;

  const RowSource& rows_;
  const PointLayout layout_;
  const std::size_t record_bytes_;
  Plan plan_;
  Runtime& runtime_;
};

}  // namespace pointsweep
