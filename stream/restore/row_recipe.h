#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "core/base/scalar.h"
#include "core/engine/cloud_scene.h"

namespace pointsweep {

/// Some byte ranges to copy from one record to another.
class Copies {
 public:
  /// Joins it to the previous range if both follow on.
  void add(std::size_t from, std::size_t to, std::size_t bytes);

  /// Calls `copy(from, to, bytes)` for each range, where `bytes` is a constant if it is a common size.
  /// A loop over many records belongs inside it.
  template <class Copy>
  void for_each(Copy&& copy) const {
    for (const Range& range : ranges_) {
      if (range.bytes == 4) {
        copy(range.from, range.to, std::integral_constant<std::size_t, 4>{});
      } else if (range.bytes == 12) {
        copy(range.from, range.to, std::integral_constant<std::size_t, 12>{});
      } else if (range.bytes == 16) {
        copy(range.from, range.to, std::integral_constant<std::size_t, 16>{});
      } else {
        copy(range.from, range.to, range.bytes);
      }
    }
  }

 private:
  struct Range {
    std::size_t from, to, bytes;
  };
  std::vector<Range> ranges_;
};

/// How an output row is put together from an input row and a patch, which holds what the chain computed
/// for the point.
class RowRecipe {
 public:
  RowRecipe(const Schema& input, const Outcome& outcome);

  const Schema& schema() const { return schema_; }
  /// The computed fields, in the order of `schema()`.
  const Schema& patch() const { return patch_; }
  const Copies& from_input() const { return from_input_; }
  const Copies& from_patch() const { return from_patch_; }

  /// Writes the patches of some points of a batch that has the outcome's columns. Returns a box around their
  /// new positions.
  Box write_patches(const Batch& batch, std::span<const std::uint32_t> points,
                    std::span<std::byte* const> patches) const;
  /// Fills in the computed fields of rows that the steps did not act on: with the input's values, and new
  /// ones as undefined.
  void pass_through(const std::byte* input_rows, std::byte* rows, std::size_t count) const;
  /// The same for a chosen point that has no place, whose old results are void.
  void fill_non_finite(const std::byte* input_row, std::byte* row) const;

 private:
  /// A published column's way into the patch.
  struct Source {
    AnyColumn column;
    Copies copies;
  };
  struct Fill {
    Field field;
    std::optional<Field> original;
    std::optional<double> undefined;
  };

  void add_computed(const Field& field, const Field* original, std::optional<double> fill);

  std::size_t input_bytes_;
  std::optional<Column<Vec3>> positions_;
  Schema schema_;
  Schema patch_;
  std::vector<Source> sources_;
  Copies from_input_;
  Copies from_patch_;
  std::vector<Fill> fills_;
};

}  // namespace pointsweep
