#pragma once

#include <memory>
#include <span>
#include <string_view>

#include "core/storage/runtime.h"
#include "stream/compression/byte_stream.h"

namespace pointsweep {

class Decoder;

/// A sink that holds bytes back until it is finished.
class BufferingSink : public ByteSink {
 public:
  virtual void finish() = 0;
};

/// A wrapper such as gzip. What the two functions are given outlives what they return.
struct Compression {
  std::string_view extension;
  std::string_view signature;
  /// The compressed bytes depend on the plain bytes alone, and form one member, since some readers stop
  /// after the first. The sink cannot be overwritten, and holds at most a third of the working share.
  std::unique_ptr<BufferingSink> (*compress)(ByteSink& packed, Runtime& runtime);
  std::unique_ptr<Decoder> (*decoder)();

  /// Reads concatenated members as one. A damaged or truncated stream is an InputError, at the latest
  /// when its end is read. The decoder's window is charged to the budget as it fills.
  std::unique_ptr<ByteSource> decompress(ByteSource& packed, Runtime& runtime) const;
};

std::span<const Compression> all_compressions();

}  // namespace pointsweep
