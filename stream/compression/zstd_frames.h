#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace pointsweep {

/// Follows the framing of a Zstandard stream (RFC 8878, section 3.1), for two things that Boost's
/// decoder does not tell: how large its window is, and whether the stream ended inside a frame.
class ZstdFrames {
 public:
  void feed(std::string_view bytes);

  /// The largest so far.
  std::uint64_t window_bytes() const { return window_; }
  /// Whether the stream may end here: after a frame.
  bool between_frames() const { return started_ && next_ == Part::magic && skip_ == 0 && field_.empty(); }

 private:
  enum class Part : std::uint8_t { magic, skippable_size, descriptor, frame_header, block_header, foreign };

  void expect(Part part, std::size_t bytes);
  std::uint64_t number(std::size_t from) const;
  void take_field();
  void take_descriptor();
  void take_frame_header();
  void take_block_header();

  Part next_ = Part::magic;
  std::size_t field_bytes_ = 4;
  std::string field_;
  std::uint64_t skip_ = 0;  // Bytes before the next field.
  bool started_ = false;
  bool single_segment_ = false;
  bool has_checksum_ = false;
  std::size_t dictionary_bytes_ = 0;
  std::uint64_t window_ = 0;
};

}  // namespace pointsweep
