#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "core/storage/runtime.h"
#include "core/tables/subject.h"

// The tables that steps read, such as a trajectory, through the same reader as clouds in text.
namespace pointsweep::text {

/// The wanted columns of one row, each at its place in `Subject::wanted`.
struct TableRow {
  std::vector<double> numbers;        ///< Finite; 0 for a column of text.
  std::vector<std::string> texts;     ///< Empty for a column of numbers.
  std::vector<std::string> headings;  ///< As the header spells them; empty without one.
  std::uint64_t line = 0;
  std::size_t width = 0;  ///< How many cells the table's first row has, wanted or not.
};

/// Visits the rows of a text file of any length in order; there is at least one. The subject's convention
/// is `listed`. A malformed file is an InputError that names the line. For example, the subject
/// `{"viewpoint", {{"file", "filename scan", true}, wanted_axis(0), wanted_axis(1), wanted_axis(2)}, remedy}`
/// gives `texts[0]` and `numbers[1]` to `numbers[3]`.
void read_table(const std::string& path, const Subject& subject, Runtime& runtime,
                const std::function<void(const TableRow&)>& visit);

}  // namespace pointsweep::text
