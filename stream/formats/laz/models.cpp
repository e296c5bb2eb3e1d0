#include "stream/formats/laz/models.h"

#include <cstring>
#include <limits>

namespace pointsweep::laz {

void BitModel::adapt() {
  total_ += period_;
  if (total_ > 1U << bit_precision) {
    zeros_ = (zeros_ + 1) / 2;
    total_ = std::max((total_ + 1) / 2, zeros_ + 1);
  }
  zero_share_ = zeros_ * (0x80000000U / total_) >> (31 - bit_precision);
  countdown_ = period_ = std::min(period_ * 5 / 4, 64U);
}

void SymbolStatistics::begin(unsigned symbols, const Tables& tables) {
  std::fill_n(tables.counts, symbols, 1);
  last_symbol_ = symbols - 1;
  total_ = symbols;
  countdown_ = period_ = (symbols + 6) / 2;
  distribute(tables);
}

void SymbolStatistics::adapt(const Tables& tables, bool is_decoding) {
  const unsigned symbols = last_symbol_ + 1;
  total_ += period_;
  if (total_ > 1U << symbol_precision) {
    total_ = 0;
    for (std::uint16_t& count : std::span(tables.counts, symbols)) {
      count = static_cast<std::uint16_t>((count + 1) / 2);
      total_ += count;
    }
  }
  countdown_ = period_ = std::min(period_ * 5 / 4, (symbols + 6) * 8);
  if (is_decoding) return distribute(tables);
  const std::uint32_t scale = 0x80000000U / total_;
  std::uint32_t scaled_sum = 0;
  for (unsigned symbol = 0; symbol < symbols; ++symbol) {
    tables.starts[symbol] = static_cast<std::uint16_t>(scaled_sum >> 16);
    scaled_sum += scale * tables.counts[symbol];
  }
}

void SymbolStatistics::distribute(const Tables& tables) {
  const auto [starts, counts, guide, symbol_shift] = tables;
  const std::uint32_t scale = 0x80000000U / total_;
  const std::uint32_t frequent = total_ - total_ / 8;
  const unsigned last = last_symbol_;
  std::uint32_t scaled_sum = 0;
  std::size_t entry = 0;
  favourite_ = {};
  for (unsigned symbol = 0; symbol <= last; ++symbol) {
    const std::uint32_t start = scaled_sum >> 16;
    scaled_sum += scale * counts[symbol];
    const std::uint32_t end = scaled_sum >> 16;
    starts[symbol] = static_cast<std::uint16_t>(start);
    if (counts[symbol] >= frequent && symbol != last) favourite_ = {symbol, start, end - start};
    // What is written too far is overwritten for the next symbol.
    const std::size_t entries_end = symbol == last ? guide_entries : ((end - 1) >> guide_shift) + 1;
    do {
      std::memset(guide + entry, static_cast<int>(symbol >> symbol_shift), guide_slack);
      entry += guide_slack;
    } while (entry < entries_end);
    entry = entries_end;
  }
  starts[last + 1] = std::numeric_limits<std::uint16_t>::max();
}

}  // namespace pointsweep::laz
