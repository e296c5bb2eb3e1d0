#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

namespace pointsweep {

/// A sum of finite, non-negative doubles without rounding, so that their order does not matter. It is a
/// fixed-point number that spans the whole range of doubles.
class ExactSum {
 public:
  /// At most 2^31 values may be added to a sum before it is added to another.
  void add(double value) {
    const auto bits = std::bit_cast<std::uint64_t>(value);
    const std::uint64_t exponent = bits >> 52 & 0x7ff;
    const std::uint64_t mantissa = (bits & ((1ULL << 52) - 1)) | (exponent > 0 ? 1ULL << 52 : 0);
    const std::uint64_t place = exponent > 0 ? exponent - 1 : 0;
    const std::uint64_t high = mantissa >> (32 - place % 32);
    digits_[place / 32] += mantissa << place % 32 & digit_mask;
    digits_[place / 32 + 1] += high & digit_mask;
    digits_[place / 32 + 2] += high >> 32;
  }

  void add(const ExactSum& other) {
    std::uint64_t carry = 0;
    for (std::size_t i = 0; i < digits_.size(); ++i) {
      carry += digits_[i] + other.digits_[i];
      digits_[i] = carry & digit_mask;
      carry >>= 32;
    }
  }

  /// `Real` must span that range, as `Extended` does.
  template <class Real>
  Real value() const {
    ExactSum carried;
    carried.add(*this);
    Real sum = 0;
    for (std::size_t i = 0; i < digits_.size(); ++i) {
      sum += ldexp(Real(carried.digits_[i]), static_cast<int>(32 * i) - 1074);
    }
    return sum;
  }

 private:
  static constexpr std::uint64_t digit_mask = 0xffffffff;

  /// In base 2^32, from 2^-1074 to 2^64 times the largest double. The upper halves collect carries.
  std::array<std::uint64_t, 68> digits_{};
};

}  // namespace pointsweep
