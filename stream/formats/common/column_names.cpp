#include "stream/formats/common/column_names.h"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "core/base/words.h"

namespace pointsweep {

void make_words(std::span<std::string> names, const ByteSink& sink, Monitor& monitor) {
  const std::vector<std::string> before(names.begin(), names.end());
  for (std::string& name : names) {
    name.resize(std::clamp<std::size_t>(name.size(), 1, 240));  // Leaves room for a number.
    std::replace_if(
        name.begin(), name.end(), [](unsigned char c) { return c <= ' '; }, '_');
  }
  make_distinct(names);
  std::vector<std::string> changes;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names[i] != before[i]) changes.push_back(fmt::format("{} as {}", excerpt(before[i]), names[i]));
  }
  if (changes.empty()) return;
  monitor.warn(fmt::format("{}: column names must be single, distinct words; writing {}", sink.name(),
                           listed(changes)));
}

}  // namespace pointsweep
