#include "stream/input/listing.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/system/paths.h"
#include "pointsweep/error.h"
#include "stream/formats/registry.h"

namespace pointsweep {
namespace {

/// With a chosen format: the files of that format, or else all whose names tell none.
void append_folder(std::vector<std::string>& paths, const std::string& folder, const Format* chosen,
                   Monitor* monitor) {
  std::vector<std::string> entries;
  list_folder(folder, [&](std::string_view name) {
    if (!name.starts_with('.')) entries.push_back(join_path(folder, name));
  });
  std::ranges::sort(entries);
  const auto format_of = [](const std::string& path) { return type_of_path(path).format; };
  const Format* wanted = std::ranges::count(entries, chosen, format_of) > 0 ? chosen : nullptr;
  // An array or a mesh beside the tiles, such as the output of knn, is no part of the cloud.
  const auto is_cloud = [&](const std::string& path) {
    return format_of(path) != nullptr && !format_of(path)->has_other_uses;
  };
  const bool has_clouds = std::ranges::any_of(entries, is_cloud);
  const auto others = std::stable_partition(entries.begin(), entries.end(), [&](const std::string& path) {
    const bool fits = chosen != nullptr ? format_of(path) == wanted
                      : has_clouds      ? is_cloud(path)
                                        : format_of(path) != nullptr;
    return fits && examine(path).kind != PathKind::folder;
  });
  if (others == entries.begin()) {
    throw InputError(
        fmt::format("{} holds no point files ({}); subfolders are not searched", folder, readable_formats()));
  }
  if (const auto count = entries.end() - others; monitor != nullptr && count > 0) {
    monitor->notice(fmt::format("{}: only its point files are read, not {}{}", folder, file_name_of(*others),
                                count > 1 ? fmt::format(" and {} more", count - 1) : ""));
  }
  std::move(entries.begin(), others, std::back_inserter(paths));
}

}  // namespace

std::vector<std::string> list_inputs(const Files& files, Monitor* monitor) {
  if (files.inputs.empty()) throw UsageError("there is no input; name a file, a folder, or - for a pipe");
  if (std::ranges::count(files.inputs, "-") > 1) throw UsageError("standard input (-) can be read only once");
  const Format* chosen = input_type("", files.read).format;
  std::vector<std::string> paths;
  for (const std::string& input : files.inputs) {
    if (input != "-" && examine(input).kind == PathKind::folder) {
      append_folder(paths, input, chosen, monitor);
    } else {
      paths.push_back(input);
    }
  }
  return paths;
}

}  // namespace pointsweep
