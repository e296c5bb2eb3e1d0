#include "operators/comparing/change.h"

#include <fmt/core.h>

#include "core/system/paths.h"

namespace pointsweep {

std::string other_cloud(const Options& options, const std::string& option) {
  if (!options.given(option))
    throw UsageError(fmt::format("name the other cloud, as in {}=before.laz", option));
  const std::string& path = options.text(option);
  if (path == "-") throw UsageError(fmt::format("{} takes a file or a folder, not standard input", option));
  if (examine(path).kind == PathKind::missing)
    throw InputError(
        fmt::format("{}: there is no such file or folder; check the path given as {}", path, option));
  return path;
}

}  // namespace pointsweep
