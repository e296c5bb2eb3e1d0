#include "core/tables/line_batch.h"

#include <tbb/parallel_for.h>

#include <exception>
#include <vector>

namespace pointsweep {

void LineBatch::parse(const Parser& parser) const {
  constexpr std::size_t part_lines = 1024;
  if (lines_.size() <= part_lines) return parser(lines_, 0);
  std::vector<std::exception_ptr> errors((lines_.size() + part_lines - 1) / part_lines);
  tbb::parallel_for(std::size_t{0}, errors.size(), [&](std::size_t part) {
    const std::size_t first = part * part_lines;
    try {
      parser(lines().subspan(first, std::min(part_lines, lines_.size() - first)), first);
    } catch (...) {
      errors[part] = std::current_exception();
    }
  });
  for (const std::exception_ptr& error : errors) {
    if (error) std::rethrow_exception(error);
  }
}

}  // namespace pointsweep
