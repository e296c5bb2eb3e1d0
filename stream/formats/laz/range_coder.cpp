#include "stream/formats/laz/range_coder.h"

#include <algorithm>

namespace pointsweep::laz {
namespace {

constexpr std::uint32_t whole_range = 0xffffffff;
constexpr std::size_t word = 4;  // Both coders touch a whole word at their position.

}  // namespace

void Encoder::begin() {
  open_ = bytes_.data();
  base_ = 0;
  range_ = whole_range;
  changed_ = false;
}

void Encoder::prepare(std::size_t bytes) {
  const std::size_t written = size();
  const std::size_t needed = open_bytes + written + bytes + word;
  if (bytes_.size() >= needed) return;
  bytes_.reserve(needed + needed / 4);
  bytes_.resize(bytes_.capacity());
  open_ = bytes_.data() + written;
}

// The interval never leaves the one that it started as, so a byte of the stream takes the carry.
void Encoder::carry(std::byte* end) {
  do {
    --end;
    *end = static_cast<std::byte>(std::to_integer<unsigned>(*end) + 1);
  } while (*end == std::byte{0});
}

std::span<const std::byte> Encoder::finish() {
  prepare(word);
  const std::size_t end = size() + word;
  if (range_ > 2 * shortest_range) {
    narrow(shortest_range, shortest_range >> 1);
  } else {
    narrow(shortest_range >> 1, shortest_range >> 9);
  }
  std::fill(stream() + size(), stream() + end, std::byte{0});
  return {stream(), end};
}

std::span<const std::byte> Encoder::settled() const {
  if (size() == 0) return {};
  const std::byte* const first = bytes_.data() + open_bytes;
  std::size_t end = size();
  while (end > 0 && first[end - 1] == std::byte{0xff}) --end;
  return {first, end - std::min<std::size_t>(end, 1)};
}

void Encoder::forget(std::size_t bytes) {
  if (bytes == 0) return;
  std::copy(stream() + bytes, stream() + size(), stream());
  open_ -= bytes;
}

void Decoder::begin(const File& file, std::uint64_t offset, std::uint64_t bytes) {
  file_ = &file;
  window_end_ = offset;
  end_ = offset + bytes;
  next_ = limit_ = nullptr;
  prepare(word);
  present_ = bytes != 0;
  range_ = whole_range;
  value_ = std::min(__builtin_bswap32(load<std::uint32_t>(next_)), whole_range - 1);
  if (present_) next_ += word;
}

std::size_t Decoder::window_bytes(std::size_t bytes) {
  return std::max<std::size_t>(4 * (bytes + word), 2 * kibibyte);
}

void Decoder::prepare(std::size_t bytes) {
  if (static_cast<std::size_t>(limit_ - next_) >= bytes + word) return;
  const std::uint64_t offset = position();
  if (window_.size() < window_bytes(bytes)) window_.resize(window_bytes(bytes));
  const std::span window(window_);
  const std::size_t wanted = std::min<std::uint64_t>(window.size(), end_ - std::min(end_, offset));
  const std::size_t got = wanted == 0 ? 0 : file_->read_at(offset, window.first(wanted));
  std::ranges::fill(window.subspan(got), std::byte{0});
  next_ = window.data();
  limit_ = next_ + window.size();
  window_end_ = offset + window.size();
}

}  // namespace pointsweep::laz
