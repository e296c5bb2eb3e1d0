#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>

namespace pointsweep::orientation {

/// Four sums whose values depend neither on the order of their terms nor on how they are grouped.
///
/// Terms are cut into digits at fixed binary places, and each place is summed by itself in an integer.
/// The three highest places that any term reaches are kept: 52 bits or more below the greatest term, for
/// up to 2³⁷ terms.
class BinnedSums {
 public:
  using Terms = std::array<double, 4>;

  /// The terms are finite.
  void add(const Terms& terms) {
    const double greatest =
        std::max({std::abs(terms[0]), std::abs(terms[1]), std::abs(terms[2]), std::abs(terms[3])});
    raise_to(static_cast<int>(std::bit_cast<std::uint64_t>(greatest) >> 52) / digit_bits);
    // The top place's unit is the double with the biased exponent `top_ * digit_bits`.
    const auto per_unit = std::bit_cast<double>(static_cast<std::uint64_t>(2046 - top_ * digit_bits) << 52);
    for (std::size_t sum = 0; sum < terms.size(); ++sum) {
      double rest = terms[sum] * per_unit;
      for (Digits& place : places_) {
        const auto digit = static_cast<std::int64_t>(rest);
        place[sum] += digit;
        rest = (rest - static_cast<double>(digit)) * base;
      }
    }
  }

  void add(BinnedSums other) {
    raise_to(other.top_);
    other.raise_to(top_);
    for (std::size_t place = 0; place < places_.size(); ++place) {
      for (std::size_t sum = 0; sum < places_[place].size(); ++sum)
        places_[place][sum] += other.places_[place][sum];
    }
  }

  /// As if that sum's terms had had the opposite sign.
  void negate(std::size_t sum) {
    for (Digits& place : places_) place[sum] = -place[sum];
  }

  double operator[](std::size_t sum) const {
    const auto digit = [&](std::size_t place) { return static_cast<double>(places_[place][sum]); };
    return std::ldexp(digit(0) + (digit(1) + digit(2) / base) / base, top_ * digit_bits - 1023);
  }

 private:
  using Digits = std::array<std::int64_t, 4>;
  static constexpr int digit_bits = 26;
  static constexpr double base = 1 << digit_bits;

  void raise_to(int top) {
    for (int shift = std::min(top - top_, 3); shift > 0; --shift)
      places_ = {Digits{}, places_[0], places_[1]};
    top_ = std::max(top_, top);
  }

  std::array<Digits, 3> places_{};  // The highest first.
  int top_ = 0;
};

}  // namespace pointsweep::orientation
