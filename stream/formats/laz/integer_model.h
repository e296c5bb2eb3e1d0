#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <type_traits>

#include "stream/formats/laz/range_coder.h"

namespace pointsweep::laz {

/// Codes a `Word` as its difference from a prediction, modulo the word's range: first the number of
/// bits that the difference needs, then the highest eight of them by a model, and the rest plainly.
template <class Word, std::size_t Contexts>
class IntegerModel {
 public:
  void reset() {
    widths_.reset();
    high_bits_.reset();
    zero_or_one_ = {};
  }

  /// The number of bits in the latest difference, which other fields take as their context.
  unsigned width() const { return width_; }

  template <class Coder>
  [[gnu::always_inline]] Word code(Coder& coder, std::size_t context, Word predicted, Word value) {
    // A width w covers the differences 1 - 2^w .. -2^(w-1) and then 2^(w-1) + 1 .. 2^w.
    // NOLINTNEXTLINE(bugprone-signed-char-misuse): a byte is a number here.
    const std::int64_t difference = static_cast<std::make_signed_t<Word>>(value - predicted);
    const auto magnitude = static_cast<std::uint32_t>(difference > 0 ? difference - 1 : -difference);
    const unsigned width = coder.symbol(widths_.at(context), std::bit_width(magnitude));
    width_ = width;
    if (width == 0) {
      return static_cast<Word>(predicted + coder.bit(zero_or_one_, static_cast<unsigned>(difference)));
    }
    if (width == 32) return static_cast<Word>(predicted + 0x80000000U);

    const std::uint32_t all = (1U << width) - 1;
    const std::uint32_t index = difference > 0 ? magnitude : all - magnitude;
    const unsigned plain = width - std::min(width, 8U);
    std::uint32_t coded = coder.symbol(high_bits_.at(width - 1, 1U << (width - plain)), index >> plain);
    if (plain != 0) coded = coded << plain | code_bits(coder, plain, index);
    const std::uint32_t negative = coded > all / 2 ? 0 : 1;
    return static_cast<Word>(predicted + coded + 1 - (negative << width));
  }

 private:
  static constexpr std::size_t bits = 8 * sizeof(Word);

  unsigned width_;
  BitModel zero_or_one_;
  ModelSet<bits + 1, Contexts> widths_;
  ModelSet<256, bits> high_bits_;
};

/// The format's stand-in for the median of recent values: of five sorted values, a new one replaces
/// the largest until one falls in the upper half, and then the smallest until one falls in the lower.
class RunningMedian {
 public:
  std::int32_t median() const { return sorted_[2]; }

  void add(std::int32_t value) {
    const std::int32_t* kept = sorted_.data() + drop_smallest_;
    const std::int32_t a = kept[0];
    const std::int32_t b = kept[1];
    const std::int32_t c = kept[2];
    const std::int32_t d = kept[3];
    drop_smallest_ = std::int64_t{value} - drop_smallest_ >= median() ? 1 : 0;
    sorted_ = {std::min(a, value), between(a, value, b), between(b, value, c), between(c, value, d),
               std::max(d, value)};
  }

 private:
  static std::int32_t between(std::int32_t low, std::int32_t value, std::int32_t high) {
    return std::max(low, std::min(value, high));
  }

  std::array<std::int32_t, 5> sorted_{};
  std::int32_t drop_smallest_ = 0;
};

}  // namespace pointsweep::laz
