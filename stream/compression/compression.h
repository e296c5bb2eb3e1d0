#pragma once

#include <memory>
#include <span>
#include <string_view>

#include "core/storage/runtime.h"
#include "stream/compression/byte_stream.h"

namespace pointsweep {

class Coder;

/// A sink that holds bytes back until it is finished.
class BufferingSink : public ByteSink {
 public:
  virtual void finish() = 0;
};

/// A wrapper such as gzip. What the two functions are given outlives what they return.
struct Compression {
  std::string_view extension;
  std::string_view signature;
  std::unique_ptr<Coder> (*encoder)();
  std::unique_ptr<Coder> (*decoder)();

  /// Reads concatenated members as one. A damaged or truncated stream is an InputError, at the latest
  /// when its end is read. The decoder's window is charged to the budget as it fills.
  std::unique_ptr<ByteSource> decompress(ByteSource& packed, Runtime& runtime) const;
  /// The compressed bytes depend on the plain bytes alone. The sink cannot be overwritten.
  std::unique_ptr<BufferingSink> compress(ByteSink& packed, Runtime& runtime) const;
};

std::span<const Compression> all_compressions();

}  // namespace pointsweep
