#pragma once

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "stream/input/rows.h"

namespace pointsweep {

/// The columns that the output gets; see `Files`.
struct ColumnChoice {
  std::vector<std::string> keep;
  std::vector<std::string> drop;
};

/// What the legs so far have done to the input.
struct History {
  void add(const RowStream& leg);

  std::set<std::string> computed;
  bool keeps_order = true;
};

/// The last leg's rows as the result of the whole chain, with the chosen columns. A wrong name is a
/// ColumnError.
std::unique_ptr<RowStream> final_rows(std::unique_ptr<RowStream> rows, History history,
                                      const ColumnChoice& choice, Runtime& runtime);

}  // namespace pointsweep
