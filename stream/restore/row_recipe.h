#pragma once

#include <cstddef>
#include <optional>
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
  /// A published column's way into the patch.
  struct Source {
    AnyColumn column;
    Copies copies;
  };

  RowRecipe(const Schema& input, const Outcome& outcome);

  const Schema& schema() const { return schema_; }
  /// The computed fields, in the order of `schema()`.
  const Schema& patch() const { return patch_; }
  const std::vector<Source>& sources() const { return sources_; }
  const Copies& from_input() const { return from_input_; }
  const Copies& from_patch() const { return from_patch_; }

  /// Fills in the computed fields of a point that the chain did not see.
  void fill_non_finite(const std::byte* input_row, std::byte* row) const;

 private:
  struct Fill {
    Field field;
    std::optional<Field> original;  // Taken if it is set, and otherwise `value`.
    double value;
  };

  void add_computed(const Field& field, const Field* original, std::optional<double> fill);

  Schema schema_;
  Schema patch_;
  std::vector<Source> sources_;
  Copies from_input_;
  Copies from_patch_;
  std::vector<Fill> fills_;
};

}  // namespace pointsweep
