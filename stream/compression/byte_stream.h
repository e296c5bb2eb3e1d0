#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

#include "core/system/byte_source.h"

namespace pointsweep {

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
