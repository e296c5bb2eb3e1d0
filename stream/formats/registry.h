#pragma once

#include <span>
#include <string>
#include <string_view>

#include "stream/compression/compression.h"
#include "stream/formats/common/format.h"

namespace pointsweep {

/// Every format. Where two share a signature, the first is taken for such content.
std::span<const Format* const> all_formats();

/// A format, and the compression around it. Either may be null.
struct FileType {
  const Format* format = nullptr;
  const Compression* compression = nullptr;

  /// Such as "xyz.gz".
  std::string name() const;
};

/// What the extensions of a path say, in any case.
FileType type_of_path(std::string_view path);
/// The path without the extensions that `type_of_path` knows.
std::string_view strip_extensions(std::string_view path);
/// The format of a file that starts with `head`; null if that is not evident.
const Format* format_of_content(std::string_view head);

/// What `ReadOptions::format` says, or else the path. The content settles what is left open.
FileType input_type(std::string_view path, const ReadOptions& options);
/// What `WriteOptions::format` says, or else the path. A UsageError unless that can be written.
FileType output_type(std::string_view path, const WriteOptions& options);

/// "ply, xyz, ...", for messages and help.
std::string readable_formats();
std::string writable_formats();

}  // namespace pointsweep
