#pragma once

#include <optional>
#include <string>

#include "core/system/file.h"

namespace pointsweep {

/// A hidden file or folder named `.pointsweep-*.tmp`, removed on destruction. It is locked while its
/// process lives, which is how a later run tells what a killed one has left. Its name says where
/// that lock can be seen.
class Temporary {
 public:
  /// A new empty file, which messages call `name`.
  static Temporary file(const std::string& folder, const std::string& name);
  /// A new empty folder for files.
  static Temporary subfolder(const std::string& folder);
  /// A name for a file that has none. The caller keeps the file open, and with it the lock.
  static Temporary link(const File& unnamed, const std::string& folder);

  Temporary(Temporary&& other) noexcept;
  Temporary& operator=(Temporary&& other) noexcept;
  ~Temporary();

  const std::string& path() const { return path_; }
  /// Another handle to the file.
  File open() const { return lock_->duplicate(); }
  /// Renames it, after which it is no longer removed.
  void keep_as(const std::string& path);

 private:
  Temporary(std::string path, std::optional<File> lock);

  std::string path_;
  std::optional<File> lock_;
};

/// Whether files without a name can be given one, which takes /proc.
bool can_link_unnamed();
/// False if `path` is taken.
bool link_unnamed(const File& unnamed, const std::string& path);

/// Removes the temporaries in `folder` whose process has ended, as far as it can. Those of another
/// host must also have lain untouched for a month.
void remove_leftovers(const std::string& folder);

}  // namespace pointsweep
