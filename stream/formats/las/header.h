#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "core/base/scalar.h"
#include "core/system/file.h"
#include "stream/compression/byte_stream.h"
#include "stream/formats/las/point_format.h"

namespace pointsweep::las {

/// A number in a structure that has the layout of a file, whatever its alignment.
template <class T>
class Packed {
 public:
  Packed() = default;
  Packed(T value) { store(bytes_.data(), value); }
  T operator()() const { return load<T>(bytes_.data()); }

 private:
  std::array<std::byte, sizeof(T)> bytes_{};
};

/// Text that is padded with zeros, or fills its field.
template <std::size_t Size>
class Text {
 public:
  Text() = default;
  /// Longer text is cut.
  explicit Text(std::string_view text) { text.copy(letters_.data(), Size); }
  std::string_view operator()() const { return {letters_.begin(), std::ranges::find(letters_, '\0')}; }

 private:
  std::array<char, Size> letters_{};
};

template <class Structure>
std::span<const std::byte> raw_bytes(const Structure& structure) {
  return std::as_bytes(std::span(&structure, 1));
}

inline std::span<const std::byte> bytes_of(std::string_view text) {
  return std::as_bytes(std::span(text));
}

/// The public header block of LAS 1.5. Earlier versions end sooner.
struct Header {
  static constexpr std::uint16_t standard_gps_time = 1;  // Bits of `encoding`.
  static constexpr std::uint16_t external_waveforms = 4;
  static constexpr std::uint16_t crs_is_wkt = 16;
  static constexpr std::uint16_t has_time_offset = 64;
  static constexpr std::uint8_t compressed = 0x80;  // A bit of `format`.

  static constexpr double adjusted_time_origin = 1e9;

  /// How much of this structure the version has.
  std::size_t standard_bytes() const { return minor >= 5 ? 393 : minor == 4 ? 375 : minor == 3 ? 235 : 227; }
  bool is_compressed() const { return (format & 0xc0) != 0; }
  RecordShape shape() const;
  std::uint64_t point_count() const;
  /// The standard GPS time at which the points' time is 0. Empty if they count from the start of a week.
  std::optional<double> time_origin() const;
  void set_encoding(std::uint16_t bit, bool value) {
    encoding = static_cast<std::uint16_t>((encoding() & ~bit) | (value ? bit : 0));
  }

  Text<4> signature{"LASF"};
  Packed<std::uint16_t> source_id;
  Packed<std::uint16_t> encoding;
  std::array<std::byte, 16> project_id{};
  std::uint8_t major = 1;
  std::uint8_t minor = 2;
  Text<32> system;
  Text<32> software;
  Packed<std::uint16_t> day;
  Packed<std::uint16_t> year;
  Packed<std::uint16_t> header_bytes;
  Packed<std::uint32_t> points_offset;
  Packed<std::uint32_t> vlr_count;
  std::uint8_t format = 0;
  Packed<std::uint16_t> record_bytes;
  Packed<std::uint32_t> legacy_count;
  std::array<Packed<std::uint32_t>, 5> legacy_returns;
  std::array<Packed<double>, 3> scale;
  std::array<Packed<double>, 3> offset;
  std::array<Packed<double>, 6> bounds;  ///< The largest and then the smallest value of each axis.
  Packed<std::uint64_t> waveform_offset;
  Packed<std::uint64_t> evlr_offset;
  Packed<std::uint32_t> evlr_count;
  Packed<std::uint64_t> count;
  std::array<Packed<std::uint64_t>, 15> returns;
  Packed<double> latest_time;
  Packed<double> earliest_time;
  Packed<std::uint16_t> time_offset;  ///< In millions of seconds.
};
static_assert(sizeof(Header) == 393);

/// A LAS or LAZ file that is being read. Its failures are InputErrors that name it and the place.
class Input {
 public:
  /// `source` must have a file.
  explicit Input(const ByteSource& source);

  const std::string& name() const { return source_.name(); }
  const File& file() const { return *source_.file(); }
  std::uint64_t size() const { return size_; }

  /// Fills `into`; `what` names those bytes in case the file ends first.
  void read(std::uint64_t offset, std::span<std::byte> into, std::string_view what) const;
  template <class Structure>
  Structure get(std::uint64_t offset, std::string_view what) const {
    Structure structure;
    read(offset, std::as_writable_bytes(std::span(&structure, 1)), what);
    return structure;
  }

  [[noreturn]] void fail_damaged(std::uint64_t offset, std::string_view problem) const;
  [[noreturn]] void fail_unsupported(std::string_view problem_and_remedy) const;

 private:
  const ByteSource& source_;
  std::uint64_t size_;
};

/// Reads the header and checks it against itself and the file's size. What its version lacks is 0.
Header read_header(const Input& input);

}  // namespace pointsweep::las
