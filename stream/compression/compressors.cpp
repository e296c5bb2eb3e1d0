#include "stream/compression/compressors.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "pointsweep/error.h"

namespace pointsweep {

Compressor::Compressor(ByteSink& packed, std::size_t batch_bytes, Runtime& runtime)
    : packed_(packed), batch_(batch_bytes, runtime.charge("compressed output")) {}

std::uint64_t Compressor::allowance(const Runtime& runtime) {
  return std::min(runtime.memory.working_share() / 3, runtime.memory.available() / 2);
}

void Compressor::overwrite(std::uint64_t /*offset*/, std::span<const std::byte> /*bytes*/) {
  ensure(false, "a compressed stream cannot be overwritten");
}

void Compressor::write(std::span<const std::byte> bytes) {
  while (!bytes.empty()) {
    if (filled_ == batch_.size()) compress(std::span(batch_).first(std::exchange(filled_, 0)), false);
    const std::size_t count = std::min(bytes.size(), batch_.size() - filled_);
    std::memcpy(&batch_[filled_], bytes.data(), count);
    filled_ += count;
    bytes = bytes.subspan(count);
  }
}

void Compressor::finish() {
  compress(std::span(batch_).first(filled_), true);
}

}  // namespace pointsweep
