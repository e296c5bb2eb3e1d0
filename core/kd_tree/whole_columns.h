#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "core/system/memory.h"
#include "pointsweep/pass.h"

namespace pointsweep {

/// Columns with all their values in working memory.
class WholeColumns {
 public:
  explicit WholeColumns(Charge charge) : charge_(charge) {}

  /// Makes room for `count` values, and for what `Batch::in` allows to be loaded past them.
  std::byte* add(AnyColumn column, std::size_t count) {
    values_.emplace_back(count * column.bytes + 8, charge_);
    bindings_.push_back({column, values_.back().data()});
    return bindings_.back().values;
  }

  template <class T>
  T* add(Column<T> column, std::size_t count) {
    return reinterpret_cast<T*>(add(AnyColumn{column}, count));
  }

  /// Frees the columns that are not among `wanted`.
  void keep_only(const Columns& wanted) {
    for (std::size_t i = bindings_.size(); i-- > 0;) {
      if (std::ranges::count(wanted, bindings_[i].column) > 0) continue;
      bindings_.erase(bindings_.begin() + static_cast<std::ptrdiff_t>(i));
      values_.erase(values_.begin() + static_cast<std::ptrdiff_t>(i));
    }
  }

  const std::vector<Batch::Binding>& bindings() const { return bindings_; }

 private:
  Charge charge_;
  std::vector<Batch::Binding> bindings_;
  std::vector<Buffer<std::byte>> values_;
};

}  // namespace pointsweep
