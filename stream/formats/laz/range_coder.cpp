#include "stream/formats/laz/range_coder.h"

#include <algorithm>

namespace pointsweep::laz {
namespace {

constexpr std::uint32_t whole_range = 0xffffffff;
constexpr std::size_t word = 4;  // Both coders touch a whole word at their position.

}  // namespace

void Encoder::begin() {
  size_ = 0;
  base_ = 0;
  range_ = whole_range;
  changed_ = false;
}

void Encoder::prepare(std::size_t bytes) {
  const std::size_t needed = size_ + bytes + word;
  if (bytes_.size() >= needed) return;
  bytes_.reserve(needed + needed / 4);
  bytes_.resize(bytes_.capacity());
}

void Encoder::carry() {
  for (std::size_t at = size_; at-- > 0;) {
    bytes_[at] = static_cast<std::byte>(std::to_integer<unsigned>(bytes_[at]) + 1);
    if (bytes_[at] != std::byte{0}) break;
  }
}

std::span<const std::byte> Encoder::finish() {
  prepare(word);
  const std::size_t end = size_ + word;
  if (range_ > 2 * shortest_range) {
    narrow(shortest_range, shortest_range >> 1);
  } else {
    narrow(shortest_range >> 1, shortest_range >> 9);
  }
  std::fill(bytes_.data() + size_, bytes_.data() + end, std::byte{0});
  return {bytes_.data(), end};
}

std::span<const std::byte> Encoder::settled() const {
  std::size_t end = size_;
  while (end > 0 && bytes_[end - 1] == std::byte{0xff}) --end;
  return {bytes_.data(), end - std::min<std::size_t>(end, 1)};
}

void Encoder::forget(std::size_t bytes) {
  if (bytes != 0) std::copy(bytes_.data() + bytes, bytes_.data() + size_, bytes_.data());
  size_ -= bytes;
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
