#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "core/system/early_sync.h"
#include "core/system/file.h"
#include "core/system/monitor.h"
#include "core/system/temporary.h"

namespace pointsweep {

/// The regular file that writing to `path` makes or replaces, symbolic links followed. Empty if `path`
/// is written as it is: "-" for standard output, a pipe or a device.
std::string output_target(const std::string& path);

/// A file that appears whole or not at all. It is written without a name, and only `commit` puts it in
/// place of what `path` held. Pipes and devices get their bytes at once. Unbuffered.
class OutputFile {
 public:
  enum class Leftovers : std::uint8_t { remove, ignore };

  /// Fails at once if `path` cannot be written. The monitor, which may be null, can cancel waiting.
  /// By default, removes the temporaries that killed runs left in the folder.
  explicit OutputFile(const std::string& path, Monitor* monitor = nullptr,
                      Leftovers leftovers = Leftovers::remove);

  const std::string& name() const { return file_->name(); }
  /// As `output_target`.
  const std::string& target() const { return target_; }

  void write(std::span<const std::byte> bytes);
  void write(std::string_view text) { write(std::as_bytes(std::span(text))); }
  /// Replaces bytes written earlier. Only if there is a `target`.
  void overwrite(std::uint64_t offset, std::span<const std::byte> bytes);

  /// Asks the disk to take the last bytes as well, without waiting.
  void start_sync();
  /// Waits for the thread that has synced the first bytes meanwhile, if there is one.
  void end_background_sync();
  /// Waits until all bytes are on the disk.
  void sync();
  /// Syncs, replaces the target and syncs its folder. If this throws, the target holds what it held.
  void commit();
  /// Syncs, and gives the file this new name on the target's file system instead.
  void commit_as(const std::string& path);

 private:
  void create();
  void wait_for_piece();
  bool take_back(const std::optional<File>& old) const;
  void flush(std::uint64_t offset, std::uint64_t bytes, unsigned flags);

  Monitor* monitor_;
  std::string target_;
  std::optional<File> file_;
  std::optional<Temporary> temporary_;  // The file's name until the commit, if it needs one.
  std::unique_ptr<EarlySync> early_sync_;
  std::uint64_t written_ = 0;
  std::uint64_t flushing_ = 0;  // Bytes that the disk has been asked to take.
  std::uint64_t flushed_ = 0;   // Bytes that it has taken.
  bool synced_ = false;
};

}  // namespace pointsweep
