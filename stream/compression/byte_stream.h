#pragma once

#include <cstddef>
#include <cstdint>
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

/// The bytes of one output, before any compression. Unbuffered: write large blocks.
class ByteSink {
 public:
  virtual ~ByteSink() = default;
  virtual const std::string& name() const = 0;
  virtual void write(std::span<const std::byte> bytes) = 0;
  /// Replaces bytes written earlier. Only for formats that are `Format::overwrites_output`.
  virtual void overwrite(std::uint64_t offset, std::span<const std::byte> bytes) = 0;
};

}  // namespace pointsweep
