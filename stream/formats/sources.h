#pragma once

#include <memory>
#include <optional>
#include <string>

#include "stream/formats/registry.h"

namespace pointsweep {

/// Throws the InputError for a file that was written to, replaced or removed during the run.
[[noreturn]] void fail_changed(const std::string& path);
/// Throws it unless the file still has this stamp. A pipe has none.
void verify_stamp(const std::string& path, const std::optional<FileStamp>& stamp);

/// One input of any format and compression.
class InputFile {
 public:
  /// Finds the type; an InputError if there is no telling. The options and runtime outlive the file.
  InputFile(const std::string& path, const ReadOptions& options, Runtime& runtime);
  ~InputFile();

  const std::string& name() const;
  const FileType& type() const { return type_; }
  /// As of opening; empty for a pipe.
  const std::optional<FileStamp>& stamp() const { return stamp_; }
  /// Whether the reader sees a regular file as it is, neither decompressed nor copied to scratch.
  bool is_plain() const { return stamp_ && type_.compression == nullptr; }

  /// The first call reads the header.
  Reader& reader();
  /// The reader's, as far as it has read. A file that names no CRS has that of a `.prj` file beside it, or
  /// else that of the options.
  Metadata metadata();
  /// Whether the file holds its rows just as the reader would give them.
  bool lies_ready() { return is_plain() && reader().rows_offset(); }
  /// Hands all rows to `take` in blocks, and then checks the integrity of the bytes they came from.
  void read_all(const std::function<void(std::span<const std::byte>)>& take);

 private:
  struct Layers;

  void find_type();
  void decode(const std::function<void(std::span<const std::byte>)>& take);
  void blaming_changes(const std::function<void()>& work) const;

  std::string path_;
  const ReadOptions& options_;
  Runtime& runtime_;
  FileType type_;
  std::optional<FileStamp> stamp_;
  std::unique_ptr<Layers> layers_;
};

}  // namespace pointsweep
