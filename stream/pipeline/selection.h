#pragma once

#include <string>
#include <vector>

#include "core/base/expression.h"
#include "pointsweep/step.h"

namespace pointsweep {

/// The points that a step acts on, and those that may be their neighbours.
struct Selection {
  Selection() = default;
  explicit Selection(const NamedStep& named);

  /// Whether a step with `next` may follow on the same cloud, if the expressions still give what they gave.
  bool may_share_with(const Selection& next) const;

  std::string where;
  std::string among;  ///< Empty if the neighbours are the chosen points, or all of the other cloud.
  Skips skips = Skips::nothing;
  bool in_plan = false;
  bool has_own_numbering = false;  ///< The indices count the chosen points only.
  bool is_on_grid = false;         ///< See `GridStep`.
  OtherCloud other;
};

/// Calls `work`, and puts the step's name before the message of a ColumnError.
template <class Work>
decltype(auto) on_behalf_of(const NamedStep& named, Work&& work) {
  try {
    return work();
  } catch (const ColumnError& error) {
    throw ColumnError(named.name.empty() ? error.what() : "step '" + named.name + "': " + error.what());
  }
}

/// The expressions of a step, in `where`, `among` and its needs; none is empty.
std::vector<std::string> expressions_of(const NamedStep& named);
/// Whether one of them reads `index`.
bool reads_index(const NamedStep& named);

}  // namespace pointsweep
