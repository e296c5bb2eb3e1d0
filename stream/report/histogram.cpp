#include "stream/report/histogram.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace pointsweep {
namespace {

// A bin holds the floats that share their upper 16 bits. The bins rise with the value, and 0 opens the middle
// one.
constexpr std::size_t middle = ValueCounter::bins / 2;
constexpr double largest = 1e38;

double lower_edge(std::size_t bin) {
  const auto size = [](std::size_t steps) {
    return std::bit_cast<float>(static_cast<std::uint32_t>(steps << 16));
  };
  return bin >= middle ? size(bin - middle) : -size(middle - bin);
}

}  // namespace

void ValueCounter::add(double value) {
  if (!std::isfinite(value)) {
    ++undefined_;
    return;
  }
  const std::size_t steps =
      std::bit_cast<std::uint32_t>(static_cast<float>(std::min(std::abs(value), largest))) >> 16;
  ++counts_[value < 0 ? middle - 1 - steps : middle + steps];
  ++finite_;
}

double ValueCounter::quantile(double share) const {
  double wanted = share * static_cast<double>(finite_);
  for (std::size_t bin = 0; bin < bins; ++bin) {
    const auto count = static_cast<double>(counts_[bin]);
    if (count > wanted)
      return bin == middle ? 0 : std::lerp(lower_edge(bin), lower_edge(bin + 1), wanted / count);
    wanted -= count;
  }
  return 0;
}

Histogram ValueCounter::histogram() const {
  constexpr std::size_t bars = 60;
  Histogram result{quantile(0.005), quantile(0.995), {}, quantile(0.5), finite_, undefined_};
  if (finite_ == 0) return result;
  if (result.low == result.high) result.high = 1;  // Nearly all are 0.
  result.bars.resize(bars);
  const auto place = [&](double value) { return (value - result.low) / (result.high - result.low) * bars; };
  for (std::size_t bin = 0; bin < bins; ++bin) {
    if (counts_[bin] == 0) continue;
    const double from = place(lower_edge(bin));
    const double to = std::max(place(lower_edge(bin + 1)), from + 1e-6);
    for (std::size_t bar = 0; bar < bars; ++bar) {
      const auto edge = static_cast<double>(bar);
      const double overlap = std::min(to, edge + 1) - std::max(from, edge);
      if (overlap > 0) result.bars[bar] += static_cast<double>(counts_[bin]) * overlap / (to - from);
    }
  }
  return result;
}

}  // namespace pointsweep
