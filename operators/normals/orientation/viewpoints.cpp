#include "operators/normals/orientation/viewpoints.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <string_view>
#include <utility>

#include "core/tables/read_table.h"
#include "operators/normals/orientation/records.h"

namespace pointsweep::orientation {
namespace {

/// The file's name up to its first dot, which every spelling of it shares.
std::string_view core_of(std::string_view path) {
  path.remove_prefix(path.find_last_of('/') + 1);
  return path.substr(0, path.find('.'));
}

/// How well `name` fits the absolute path of an input; 0 if not at all. A table that was written on another
/// machine may give other folders, and then the file's name decides.
std::size_t fit_of(std::string_view name, std::string_view input) {
  const auto take_last = [](std::string_view& path) {
    const std::size_t slash = path.find_last_of('/');
    const std::string_view last = path.substr(slash + 1);
    path = path.substr(0, slash == std::string_view::npos ? 0 : slash);
    return last;
  };
  const std::string_view given = take_last(name);
  const std::string_view file = take_last(input);
  if (given != file && !(file.starts_with(given) && file[given.size()] == '.')) return 0;
  std::size_t folders = 0;
  while (!name.empty() && take_last(name) == take_last(input)) ++folders;
  return (folders << 16) + given.size();
}

/// The best row for one input so far.
struct Match {
  std::uint32_t input;
  std::size_t fit = 0;
  std::uint64_t line = 0;
  std::uint64_t rival = 0;  ///< The line of a row that fits as well, and gives another place.
  Vec3 place{};
};

}  // namespace

Buffer<Station> read_viewpoints(const std::string& path, std::span<const FileStart> inputs,
                                Runtime& runtime) {
  if (inputs.empty())
    throw UsageError("viewpoints names input files, and there are none; use viewpoint=x,y,z");
  Buffer<Match> matches(runtime.charge(purpose));
  for (std::uint32_t i = 0; i < inputs.size(); ++i) matches.push_back({i});
  const auto core = [&](const Match& match) { return core_of(inputs[match.input].path); };
  std::ranges::sort(matches, {}, core);

  const text::Subject subject{
      .row = "viewpoint",
      .wanted = {{"file", "filename name scan station input path", true},
                 text::wanted_axis(0),
                 text::wanted_axis(1),
                 text::wanted_axis(2)},
      .remedy = "write one input a line as \"file x y z\", or name the columns so in a header"};
  text::read_table(path, subject, runtime, [&](const text::TableRow& row) {
    std::string name = row.texts[0];
    std::ranges::replace(name, '\\', '/');
    const Vec3 place{row.numbers[1], row.numbers[2], row.numbers[3]};
    for (auto at = std::ranges::lower_bound(matches, core_of(name), {}, core);
         at != matches.end() && core(*at) == core_of(name); ++at) {
      Match& match = *at;
      const std::size_t fit =
          fit_of(name, std::filesystem::absolute(inputs[match.input].path).lexically_normal().string());
      if (fit > match.fit) match = {match.input, fit, row.line, 0, place};
      if (fit > 0 && fit == match.fit && place != match.place) match.rival = row.line;
    }
  });

  std::ranges::sort(matches, {}, [](const Match& match) { return std::pair(match.line, match.input); });
  Buffer<Station> stations(inputs.size(), runtime.charge(purpose));
  for (std::size_t i = 0; i < matches.size(); ++i) {
    const Match& match = matches[i];
    const std::string& input = inputs[match.input].path;
    if (match.fit == 0) {
      throw InputError(
          fmt::format("{}: there is no viewpoint for {}; add a line with its name and x y z", path, input));
    }
    if (match.rival != 0) {
      throw InputError(fmt::format("{}: lines {} and {} give different viewpoints for {}; remove one", path,
                                   match.line, match.rival, input));
    }
    if (i > 0 && matches[i - 1].line == match.line) {
      throw InputError(fmt::format("{}: line {} fits both {} and {}; give each a line with more of its path",
                                   path, match.line, inputs[matches[i - 1].input].path, input));
    }
    stations[match.input] = {inputs[match.input].first, match.place};
  }
  return stations;
}

}  // namespace pointsweep::orientation
