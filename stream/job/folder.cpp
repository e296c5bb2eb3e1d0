#include "stream/job/folder.h"

#include <fmt/core.h>
#include <sys/file.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <set>

#include "core/system/paths.h"
#include "core/system/system_calls.h"
#include "stream/job/task.h"

namespace pointsweep::job {
namespace {

/// The last is the one that is written.
constexpr std::array<std::string_view, 3> format_lines{"pointsweep job folder, format 1\n",
                                                       "pointsweep job folder, format 2\n",
                                                       "pointsweep job folder, format 3\n"};
constexpr std::string_view format_line = format_lines.back();
constexpr std::array subfolders{"results", "status", "logs", "executor"};

std::vector<std::string> names_in(const std::string& folder) {
  std::vector<std::string> names;
  if (examine(folder).kind != PathKind::folder) return names;
  list_folder(folder, [&](std::string_view name) {
    if (name != "." && name != "..") names.emplace_back(name);
  });
  return names;
}

void remove_file(const std::string& path) {
  if (call(&SystemCalls::remove, path.c_str()) != 0 && errno != ENOENT) fail_call("remove", path);
}

/// The first line of the file `format`, if it is one of ours of any version.
std::string format_of(const std::string& folder) {
  std::optional<File> file = open_if_present(join_path(folder, "format"));
  std::string line(64, '\0');
  line.resize(file ? file->read(std::as_writable_bytes(std::span(line))) : 0);
  if (!line.starts_with(format_line.substr(0, format_line.find(',')))) {
    throw UsageError(
        fmt::format("{} is no job folder; name one that --job has made, or a new one for a new job", folder));
  }
  return line;
}

void write_format(const std::string& folder) {
  OutputFile file(join_path(folder, "format"));
  file.write(format_line);
  file.commit();
}

}  // namespace

void check_format(const std::string& folder) {
  if (std::ranges::count(format_lines, format_of(folder)) > 0) return;
  throw UsageError(fmt::format(
      "{} has another format than this version of pointsweep reads; empty it with 'pointsweep job clean'",
      folder));
}

void prepare_folder(const std::string& folder) {
  NewFolders(folder).keep();
  const auto is_temporary = [](const std::string& name) { return name.starts_with(".pointsweep-"); };
  if (std::ranges::all_of(names_in(folder), is_temporary)) write_format(folder);
  check_format(folder);
  for (const char* name : subfolders) NewFolders(join_path(folder, name)).keep();
}

void renew_format(const std::string& folder) {
  if (format_of(folder) != format_line) write_format(folder);
}

File lock_folder(const std::string& folder) {
  const std::string path = join_path(folder, "lock");
  const int descriptor = call(&SystemCalls::open, path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, mode_t{0666});
  if (descriptor < 0) fail_call("create", path);
  File lock(descriptor, path);
  // Where there are no locks, the later plan cancels the earlier one's tasks.
  if (call(&SystemCalls::flock, descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    throw ResourceError(fmt::format(
        "another run is at work in the job folder {}; wait for it, or stop it with 'pointsweep job cancel'",
        folder));
  }
  return lock;
}

void clear_folder(const std::string& folder, const Plan& plan) {
  std::set<std::string> wanted;
  for (const JobPhase& phase : plan.phases()) {
    for (std::size_t number = 0; number < phase.tasks; ++number)
      wanted.insert(Task::result_name(plan, phase.task(number)));
  }
  for (const std::string_view name : {"results", "status", "logs"}) {
    const std::string subfolder = join_path(folder, name);
    remove_leftovers(subfolder);
    for (const std::string& file : names_in(subfolder)) {
      if (!file.starts_with('.') && (name != "results" || !wanted.contains(file)))
        remove_file(join_path(subfolder, file));
    }
  }
}

void remove_folder(const std::string& folder) {
  format_of(folder);
  {
    const File lock = lock_folder(folder);
    remove_file(join_path(folder, "plan"));
    for (const char* name : subfolders) std::filesystem::remove_all(join_path(folder, name));
    remove_leftovers(folder);
    remove_file(join_path(folder, "cancelled"));
  }
  for (const char* name : {"lock", "format"}) remove_file(join_path(folder, name));
  if (names_in(folder).empty()) call(&SystemCalls::remove, folder.c_str());
}

}  // namespace pointsweep::job
