#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "stream/compression/compression.h"

namespace pointsweep {

// No level follows the budget, or the bytes would.
std::unique_ptr<BufferingSink> open_gzip_compressor(ByteSink& packed, Runtime& runtime);
std::unique_ptr<BufferingSink> open_bzip2_compressor(ByteSink& packed, Runtime& runtime);
std::unique_ptr<BufferingSink> open_zstd_compressor(ByteSink& packed, Runtime& runtime);
std::unique_ptr<BufferingSink> open_xz_compressor(ByteSink& packed, Runtime& runtime);

/// Cuts what is written at multiples of a fixed size, however the caller cuts its writes.
class Compressor : public BufferingSink {
 public:
  const std::string& name() const final { return packed_.name(); }
  void overwrite(std::uint64_t offset, std::span<const std::byte> bytes) final;
  void write(std::span<const std::byte> bytes) final;
  void finish() final;

 protected:
  Compressor(ByteSink& packed, std::size_t batch_bytes, Runtime& runtime);

  /// The memory that a compressor should keep to, if one thread can do with it.
  static std::uint64_t allowance(const Runtime& runtime);
  /// Each batch is full but the last, which is empty only if the whole stream is.
  virtual void compress(std::span<const std::byte> batch, bool is_last) = 0;
  void emit(std::span<const std::byte> coded) { packed_.write(coded); }

 private:
  ByteSink& packed_;
  Buffer<std::byte> batch_;
  std::size_t filled_ = 0;
};

}  // namespace pointsweep
