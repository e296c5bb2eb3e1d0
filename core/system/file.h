#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

struct stat;

namespace pointsweep {

/// Changes when a file is replaced or written to.
struct FileStamp {
  std::uint64_t device = 0;
  std::uint64_t inode = 0;
  std::uint64_t size = 0;
  std::uint64_t modified_nanoseconds = 0;

  static FileStamp of(const struct stat& status);
  friend bool operator==(const FileStamp&, const FileStamp&) = default;
};

class Monitor;

/// An open file or pipe. All I/O goes through here, so short and interrupted calls are resumed, and
/// failures become a ResourceError that names the file, in one place. Positioned calls are thread-safe.
class File {
 public:
  /// "-" is standard input. A missing or forbidden file is an InputError. While a pipe keeps a call
  /// waiting, `monitor` is asked whether to cancel.
  static File open(const std::string& path, Monitor* monitor = nullptr);
  /// An existing pipe or device, for writing; "-" is standard output. A closed pipe is `PipeClosed`.
  static File open_stream(const std::string& path, Monitor* monitor = nullptr);
  /// A file without a name in `folder`; it vanishes when closed, however the process ends.
  static File scratch(const std::string& folder);
  /// The same, with permissions for the day it is linked. Empty if the file system has no such files.
  static std::optional<File> unnamed(const std::string& folder, const std::string& name, unsigned mode);

  /// Takes over a descriptor of a regular file or a folder.
  File(int descriptor, std::string name);
  File(File&& other) noexcept;
  File& operator=(File&& other) noexcept;
  ~File();

  /// How messages call it.
  const std::string& name() const { return name_; }
  int descriptor() const { return descriptor_; }
  File duplicate() const;
  /// Empty for a pipe or terminal, which has no positioned calls either.
  std::optional<FileStamp> stamp() const;

  /// Both fill `into` unless the file ends first, and return the number of bytes read.
  std::size_t read(std::span<std::byte> into);
  std::size_t read_at(std::uint64_t offset, std::span<std::byte> into) const;
  void write(std::span<const std::byte> bytes);
  void write_at(std::uint64_t offset, std::span<const std::byte> bytes);
  /// A hint that a range will be read soon.
  void prefetch(std::uint64_t offset, std::uint64_t bytes) const noexcept;
  /// A hint that a range will not be read again.
  void forget(std::uint64_t offset, std::uint64_t bytes) const noexcept;
  /// Gives the disk space of a range back. False if the file system cannot.
  bool discard(std::uint64_t offset, std::uint64_t bytes) noexcept;

 private:
  static File open_standard_output();
  void become_stream(Monitor* monitor);
  void wait_until(short event) const;

  int descriptor_ = -1;
  std::string name_;
  bool is_stream_ = false;
  bool blocks_ = false;  // A write of more than the pipe has room for would wait, beyond cancelling.
  Monitor* monitor_ = nullptr;
};

/// Bytes that this user can still write to the file system of `folder`; empty if unknown.
std::optional<std::uint64_t> free_space(const std::string& folder);

}  // namespace pointsweep
