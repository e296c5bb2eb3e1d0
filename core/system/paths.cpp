#include "core/system/paths.h"

#include <fmt/core.h>

#include <array>
#include <climits>

#include "core/base/scalar.h"
#include "core/system/system_calls.h"
#include "pointsweep/error.h"

namespace pointsweep {

std::string folder_of(std::string_view path) {
  const std::size_t slash = path.rfind('/');
  if (slash == std::string_view::npos) return ".";
  return std::string(path.substr(0, slash == 0 ? 1 : slash));
}

std::string_view file_name_of(std::string_view path) {
  return path.substr(path.rfind('/') + 1);
}

std::string join_path(std::string_view folder, std::string_view name) {
  return fmt::format("{}{}{}", folder, folder.ends_with('/') ? "" : "/", name);
}

PathStatus examine(const std::string& path) {
  struct stat status {};
  if (call(&SystemCalls::stat, path.c_str(), &status) != 0) {
    for (const int bad_path : {ENOENT, ENOTDIR, EACCES, ELOOP, ENAMETOOLONG}) {
      if (errno == bad_path) return {};
    }
    fail_call("examine", path);
  }
  const PathKind kind = S_ISREG(status.st_mode)   ? PathKind::file
                        : S_ISDIR(status.st_mode) ? PathKind::folder
                                                  : PathKind::other;
  return {kind, FileStamp::of(status), status.st_mode & 0777, status.st_uid, status.st_gid};
}

std::string follow_links(std::string path) {
  constexpr int most_links = 40;
  std::array<char, PATH_MAX> text{};
  for (int links = 0; links < most_links; ++links) {
    const ssize_t length = call(&SystemCalls::readlink, path.c_str(), text.data(), text.size());
    if (length < 0 && (errno == EINVAL || errno == ENOENT || errno == ENOTDIR)) return path;
    if (length < 0) fail_call("examine", path);
    const std::string_view next(text.data(), static_cast<std::size_t>(length));
    path = next.starts_with('/') ? std::string(next) : join_path(folder_of(path), next);
  }
  errno = ELOOP;
  fail_call("follow", path);
}

void list_folder(const std::string& folder, const std::function<void(std::string_view)>& visit) {
  const int descriptor = call(&SystemCalls::open, folder.c_str(), O_RDONLY | O_DIRECTORY, 0);
  if (descriptor < 0 && errno == EACCES)
    throw InputError(fmt::format("cannot list {}: Permission denied; check its permissions", folder));
  if (descriptor < 0) fail_call("list", folder);
  const File open_folder(descriptor, folder);
  alignas(dirent64) std::array<std::byte, 16384> entries;
  while (const ssize_t bytes = call(&SystemCalls::getdents, descriptor, entries.data(), entries.size())) {
    if (bytes < 0) fail_call("list", folder);
    for (const std::byte* entry = entries.data(); entry < entries.data() + bytes;
         entry += load<std::uint16_t>(entry + offsetof(dirent64, d_reclen))) {
      const std::string_view name = reinterpret_cast<const char*>(entry + offsetof(dirent64, d_name));
      if (name != "." && name != "..") visit(name);
    }
  }
}

void sync_folder(const std::string& folder) {
  const int descriptor = call(&SystemCalls::open, folder.c_str(), O_RDONLY | O_DIRECTORY, 0);
  if (descriptor < 0 && errno == EACCES) return;  // A drop box, which can be written but not read.
  if (descriptor < 0) fail_call("sync the folder", folder);
  const File open_folder(descriptor, folder);
  if (call(&SystemCalls::fsync, descriptor) != 0 && errno != EINVAL) fail_call("sync the folder", folder);
}

// Delegating makes the destructor run if this throws.
NewFolders::NewFolders(const std::string& folder) : NewFolders() {
  for (std::size_t end = 0; end != std::string::npos;) {
    end = folder.find('/', end + 1);
    const std::string path = folder.substr(0, end);
    const PathKind kind = examine(path).kind;
    if (kind == PathKind::folder) continue;
    if (kind != PathKind::missing)
      throw UsageError(
          fmt::format("cannot write to {}: {} is not a folder; choose another name", folder, path));
    if (call(&SystemCalls::mkdir, path.c_str(), 0777) == 0) {
      made_.push_back(path);
      sync_folder(folder_of(path));
    } else if (errno != EEXIST) {
      fail_call("create", path);
    }
  }
}

NewFolders::~NewFolders() {
  for (; !made_.empty(); made_.pop_back()) call(&SystemCalls::remove, made_.back().c_str());
}

}  // namespace pointsweep
