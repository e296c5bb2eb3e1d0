#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>

#include "core/base/scalar.h"
#include "core/system/file.h"
#include "core/system/memory.h"
#include "stream/formats/laz/models.h"

// The 32-bit arithmetic coder of LAZ.
//
// `Encoder` and `Decoder` have the same calls. Each takes the value to write and returns the value
// that the stream holds: the encoder hands its argument back, and the decoder ignores it. So the rules
// of each field are written once, for both directions.

namespace pointsweep::laz {

inline constexpr std::uint32_t shortest_range = 1U << 24;

/// Bounds on the bytes that one call can move.
inline constexpr std::size_t most_symbol_bytes = 2;
inline constexpr std::size_t most_integer_bytes = 8;

class Encoder {
 public:
  static constexpr bool encodes = true;

  explicit Encoder(Charge charge) : bytes_(charge) {}

  void begin();
  /// Must precede the calls that write up to `bytes`.
  void prepare(std::size_t bytes);
  /// Ends the stream, so that a decoder reads exactly the bytes returned.
  std::span<const std::byte> finish();
  /// The bytes so far that no carry can change any more.
  std::span<const std::byte> settled() const;
  /// Leaves that many of them out of what `settled` and `finish` return.
  void forget(std::size_t bytes);

  /// A layer none of whose values differs from the chunk's first is left out of the file.
  static constexpr bool present() { return true; }
  void note_change(bool changed) { changed_ |= changed; }
  bool changed() const { return changed_; }

  template <std::size_t Capacity>
  unsigned symbol(SymbolModel<Capacity>& model, unsigned value) {
    const std::uint32_t unit = range_ >> symbol_precision;
    const std::uint32_t low = model.start(value) * unit;
    const std::uint32_t share = model.start(value + 1) - model.start(value);
    narrow(low, value == model.last_symbol() ? range_ - low : share * unit);
    model.count(value, false);
    return value;
  }

  unsigned bit(BitModel& model, unsigned value) {
    const std::uint32_t split = model.zero_share() * (range_ >> bit_precision);
    narrow(value != 0 ? split : 0, value != 0 ? range_ - split : split);
    model.count(value);
    return value;
  }

  /// The low `count` bits of `value`, at most 19, all equally likely.
  std::uint32_t uniform(unsigned count, std::uint32_t value) {
    value &= (1U << count) - 1;
    narrow(value * (range_ >> count), range_ >> count);
    return value;
  }

 private:
  /// The last bytes that were written stay in `base_`, and are written again, so that a carry seldom needs a
  /// branch.
  static constexpr std::size_t open_bytes = 4;

  void narrow(std::uint32_t low, std::uint32_t range) {
    base_ += low;
    if (base_ < low) [[unlikely]]
      carry(open_);
    const unsigned shift = static_cast<unsigned>(std::countl_zero(range | 1)) & 24;
    store(open_, __builtin_bswap64(base_));
    open_ += shift / 8;
    base_ <<= shift;
    range_ = range << shift;
  }
  static void carry(std::byte* end);
  std::size_t size() const { return static_cast<std::size_t>(open_ - bytes_.data()); }
  std::byte* stream() { return bytes_.data() + open_bytes; }

  Buffer<std::byte> bytes_;  // Starts with room for open bytes that lie before the stream.
  std::byte* open_ = nullptr;
  std::uint64_t base_ = 0;
  std::uint32_t range_ = 0;
  bool changed_ = false;
};

/// Reads its range of a file through a window, so a stream of any length takes little memory. Damaged
/// bytes give wrong values but never leave the tables; `overran` tells when the stream has run out.
class Decoder {
 public:
  static constexpr bool encodes = false;

  explicit Decoder(Charge charge) : window_(charge) {}

  void begin(const File& file, std::uint64_t offset, std::uint64_t bytes);
  /// Must precede the calls that read up to `bytes`.
  void prepare(std::size_t bytes);
  bool overran() const { return position() > end_; }
  bool at_end() const { return position() == end_; }
  /// The most memory that a decoder takes if `prepare` is given no more than `bytes`.
  static std::size_t window_bytes(std::size_t bytes);

  bool present() const { return present_; }
  void note_change(bool /*changed*/) {}

  template <std::size_t Capacity>
  [[gnu::always_inline]] unsigned symbol(SymbolModel<Capacity>& model, unsigned /*value*/) {
    const std::uint32_t unit = range_ >> symbol_precision;
    unsigned found = model.favourite().symbol;
    std::uint32_t low = model.favourite().start * unit;
    std::uint32_t range = model.favourite().share * unit;
    if (value_ - low >= range) {
      found = model.find(value_ / unit);
      low = model.start(found) * unit;
      // Past the last symbol stands a start beyond any range.
      range = static_cast<std::uint32_t>(
                  std::min<std::uint64_t>(std::uint64_t{model.start(found + 1)} * unit, range_)) -
              low;
    }
    narrow(low, range);
    model.count(found, true);
    return found;
  }

  unsigned bit(BitModel& model, unsigned /*value*/) {
    const std::uint32_t split = model.zero_share() * (range_ >> bit_precision);
    const unsigned found = value_ >= split ? 1 : 0;
    narrow(found * split, found != 0 ? range_ - split : split);
    model.count(found);
    return found;
  }

  std::uint32_t uniform(unsigned count, std::uint32_t /*value*/) {
    const std::uint32_t unit = range_ >> count;
    const std::uint32_t found = value_ / unit;
    narrow(value_ - value_ % unit, unit);
    return found;
  }

 private:
  void narrow(std::uint32_t low, std::uint32_t range) {
    const auto shift = static_cast<unsigned>(std::countl_zero(range | 1)) & 24;
    const std::uint64_t ahead = __builtin_bswap32(load<std::uint32_t>(next_));
    value_ = static_cast<std::uint32_t>((std::uint64_t{value_ - low} << 32 | ahead) << shift >> 32);
    range_ = range << shift;
    next_ += shift / 8;
  }
  std::uint64_t position() const { return window_end_ - static_cast<std::uint64_t>(limit_ - next_); }

  std::uint32_t value_ = 0;  // Always below `range_`.
  std::uint32_t range_ = 0;
  const std::byte* next_ = nullptr;
  const std::byte* limit_ = nullptr;
  bool present_ = false;
  const File* file_ = nullptr;
  std::uint64_t window_end_ = 0;  // The offset in the file that `limit_` stands for.
  std::uint64_t end_ = 0;
  Buffer<std::byte> window_;
};

/// Codes the low `count` bits of `value`, up to 32.
template <class Coder>
std::uint32_t code_bits(Coder& coder, unsigned count, std::uint32_t value) {
  if (count <= 19) return coder.uniform(count, value);
  const std::uint32_t low = coder.uniform(16, value);
  return coder.uniform(count - 16, value >> 16) << 16 | low;
}

template <class Coder>
std::uint64_t code_long(Coder& coder, std::uint64_t value) {
  const std::uint64_t low = code_bits(coder, 32, static_cast<std::uint32_t>(value));
  return std::uint64_t{code_bits(coder, 32, static_cast<std::uint32_t>(value >> 32))} << 32 | low;
}

}  // namespace pointsweep::laz
