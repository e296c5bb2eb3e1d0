#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "core/system/file.h"

namespace pointsweep {

inline std::string_view text_of(std::span<const std::byte> bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

/// The bytes of one input, after any decompression.
class ByteSource {
 public:
  virtual ~ByteSource() = default;
  /// How messages call the input.
  virtual const std::string& name() const = 0;
  /// Fills `into` unless the input ends first; returns the number of bytes read.
  virtual std::size_t read(std::span<std::byte> into) = 0;
  /// The regular file whose bytes these are, for positioned reads; null for a pipe or a compressed file.
  virtual const File* file() const = 0;
};

/// The bytes of a file or pipe as they are. Waiting for a pipe can be cancelled through the monitor.
std::unique_ptr<ByteSource> open_source(const std::string& path, Monitor& monitor);
/// The same for a file that is open, which messages call `name`.
std::unique_ptr<ByteSource> open_source(File file, std::string name, Monitor& monitor);

}  // namespace pointsweep
