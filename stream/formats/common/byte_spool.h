#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "core/storage/spool.h"

namespace pointsweep {

/// Any number of bytes, which one thread appends in small pieces. It must not outlive the runtime.
class ByteSpool {
 public:
  /// Reads pieces that mostly follow each other. Each thread needs its own.
  class Cursor {
   public:
    explicit Cursor(const ByteSpool& spool) : spool_(spool), window_(spool.pending_.get_allocator()) {}

    void seek(std::uint64_t offset) { offset_ = offset; }
    std::uint64_t left() const { return offset_ < spool_.size() ? spool_.size() - offset_ : 0; }
    /// The next `bytes`, which must be there. They last until the next call.
    std::span<const std::byte> take(std::size_t bytes);

   private:
    const ByteSpool& spool_;
    Buffer<std::byte> window_;
    std::uint64_t window_start_ = 0;
    std::uint64_t offset_ = 0;
  };

  /// `purpose` is as for `Runtime::charge`.
  ByteSpool(Runtime& runtime, const char* purpose) : spool_(runtime, 1), pending_(runtime.charge(purpose)) {}

  void append(std::span<const std::byte> bytes);
  template <class T>
  void append_value(const T& value) {
    append(std::as_bytes(std::span(&value, 1)));
  }
  /// Makes all bytes so far readable, and gives its buffer back.
  void flush();
  std::uint64_t size() const { return spool_.size() + pending_.size(); }

 private:
  Spool spool_;
  Buffer<std::byte> pending_;
};

}  // namespace pointsweep
