#include "stream/formats/common/byte_spool.h"

#include <algorithm>

#include "pointsweep/error.h"

namespace pointsweep {

std::span<const std::byte> ByteSpool::Cursor::take(std::size_t bytes) {
  ensure(bytes <= left(), "a read passes the end of a spool of bytes");
  if (bytes == 0) return {};
  if (offset_ < window_start_ || offset_ + bytes > window_start_ + window_.size()) {
    window_start_ = offset_;
    window_.resize(std::min<std::uint64_t>(std::max(bytes, BlobStore::page_bytes), left()));
    spool_.spool_.read(window_start_, window_);
  }
  offset_ += bytes;
  return std::span(window_).subspan(offset_ - bytes - window_start_, bytes);
}

void ByteSpool::append(std::span<const std::byte> bytes) {
  constexpr std::size_t block_bytes = 64 * BlobStore::page_bytes;
  while (!bytes.empty()) {
    const std::size_t held = pending_.size();
    const std::size_t count = std::min(bytes.size(), block_bytes - held);
    pending_.resize(held + count);
    std::copy_n(bytes.data(), count, pending_.data() + held);
    bytes = bytes.subspan(count);
    if (pending_.size() < block_bytes) continue;
    spool_.append(pending_);
    pending_.clear();
  }
}

void ByteSpool::flush() {
  spool_.append(pending_);
  pending_ = Buffer<std::byte>(pending_.get_allocator());
}

}  // namespace pointsweep
