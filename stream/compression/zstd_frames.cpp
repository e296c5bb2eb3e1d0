#include "stream/compression/zstd_frames.h"

#include <algorithm>
#include <array>
#include <cstring>

namespace pointsweep {

void ZstdFrames::feed(std::string_view bytes) {
  while (!bytes.empty() && next_ != Part::foreign) {
    const std::size_t skipped = std::min<std::uint64_t>(skip_, bytes.size());
    skip_ -= skipped;
    bytes.remove_prefix(skipped);
    const std::string_view piece = bytes.substr(0, field_bytes_ - field_.size());
    field_ += piece;
    bytes.remove_prefix(piece.size());
    if (field_.size() == field_bytes_) take_field();
  }
}

void ZstdFrames::expect(Part part, std::size_t bytes) {
  next_ = part;
  field_bytes_ = bytes;
  field_.clear();
}

std::uint64_t ZstdFrames::number(std::size_t from) const {
  std::uint64_t value = 0;
  std::memcpy(&value, field_.data() + from, field_.size() - from);
  return value;
}

void ZstdFrames::take_field() {
  switch (next_) {
    case Part::magic:
      started_ = true;
      if (number(0) == 0xFD2FB528) return expect(Part::descriptor, 1);
      return expect(number(0) >> 4 == 0x184D2A5 ? Part::skippable_size : Part::foreign, 4);
    case Part::skippable_size:
      skip_ = number(0);
      return expect(Part::magic, 4);
    case Part::descriptor:
      return take_descriptor();
    case Part::frame_header:
      return take_frame_header();
    case Part::block_header:
      return take_block_header();
    case Part::foreign:
      break;
  }
}

void ZstdFrames::take_descriptor() {
  const std::uint64_t flags = number(0);
  single_segment_ = (flags & 0x20) != 0;
  has_checksum_ = (flags & 0x04) != 0;
  dictionary_bytes_ = std::array{0, 1, 2, 4}[flags & 3];
  const std::size_t size_bytes = std::array{single_segment_ ? 1 : 0, 2, 4, 8}[flags >> 6];
  expect(Part::frame_header, (single_segment_ ? 0 : 1) + dictionary_bytes_ + size_bytes);
}

void ZstdFrames::take_frame_header() {
  const auto code = static_cast<std::uint8_t>(field_[0]);
  const std::uint64_t eighth = std::uint64_t{1} << (7 + code / 8);
  window_ = std::max(window_, single_segment_ ? number(dictionary_bytes_) : eighth * (8 + code % 8));
  expect(Part::block_header, 3);
}

void ZstdFrames::take_block_header() {
  const std::uint64_t header = number(0);
  const bool one_repeated_byte = (header >> 1 & 3) == 1;
  skip_ = one_repeated_byte ? 1 : header >> 3;
  if ((header & 1) == 0) return expect(Part::block_header, 3);
  skip_ += has_checksum_ ? 4 : 0;
  expect(Part::magic, 4);
}

}  // namespace pointsweep
