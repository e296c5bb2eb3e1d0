#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "core/system/file.h"

namespace pointsweep {

/// "a/b" for "a/b/c", and "." for "c".
std::string folder_of(std::string_view path);
std::string_view file_name_of(std::string_view path);
std::string join_path(std::string_view folder, std::string_view name);

enum class PathKind : std::uint8_t { missing, file, folder, other };

struct PathStatus {
  PathKind kind = PathKind::missing;  ///< Also for a path that we may not follow.
  FileStamp stamp;
  unsigned permissions = 0;
  unsigned user = 0;
  unsigned group = 0;
};

/// Follows symbolic links.
PathStatus examine(const std::string& path);
/// Where a chain of symbolic links ends, even if nothing is there.
std::string follow_links(std::string path);
/// Visits the name of every entry, in no set order. A forbidden folder is an InputError.
void list_folder(const std::string& folder, const std::function<void(std::string_view name)>& visit);
/// Makes the folder's entries last through a power cut.
void sync_folder(const std::string& folder);

/// Makes a folder and its missing parents, and on destruction removes those it made unless they are kept.
class NewFolders {
 public:
  /// A UsageError if a file is in the way.
  explicit NewFolders(const std::string& folder);
  NewFolders(const NewFolders&) = delete;
  NewFolders& operator=(const NewFolders&) = delete;
  ~NewFolders();

  void keep() { made_.clear(); }

 private:
  NewFolders() = default;

  std::vector<std::string> made_;
};

}  // namespace pointsweep
