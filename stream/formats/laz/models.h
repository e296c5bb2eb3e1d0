#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

// The adaptive probability models of LAZ. Every constant and rounding here is fixed by the format.

namespace pointsweep::laz {

inline constexpr unsigned symbol_precision = 15;  ///< A symbol's share is counted in 2^-15.
inline constexpr unsigned bit_precision = 13;

class BitModel {
 public:
  std::uint32_t zero_share() const { return zero_share_; }

  void count(unsigned bit) {
    zeros_ += bit ^ 1U;
    if (--countdown_ == 0) adapt();
  }

 private:
  void adapt();

  std::uint32_t zeros_ = 1;
  std::uint32_t total_ = 2;
  std::uint32_t zero_share_ = 1U << (bit_precision - 1);
  std::uint32_t period_ = 4;
  std::uint32_t countdown_ = 4;
};

/// What symbol models of all sizes share. Their tables follow in `SymbolModel`.
class SymbolStatistics {
 public:
  /// A symbol so frequent that a decoder gains by trying it first. Without one, `share` is 0.
  struct Favourite {
    std::uint32_t symbol, start, share;
  };

  unsigned last_symbol() const { return last_symbol_; }
  const Favourite& favourite() const { return favourite_; }

 protected:
  /// The guide has an entry for each run of 2^7 positions.
  static constexpr unsigned guide_shift = 7;
  static constexpr std::size_t guide_slack = 16;  // It is filled this many entries at a time.
  static constexpr std::size_t guide_entries = (1U << (symbol_precision - guide_shift)) + 1;

  struct Tables {
    std::uint16_t* starts;
    std::uint16_t* counts;
    std::uint8_t* guide;
    unsigned symbol_shift;
  };

  void begin(unsigned symbols, const Tables& tables);
  void adapt(const Tables& tables, bool is_decoding);

  std::uint32_t countdown_;

 private:
  void distribute(const Tables& tables);

  std::uint32_t last_symbol_;
  Favourite favourite_;
  std::uint32_t total_;
  std::uint32_t period_;
};

/// The distribution of up to `Capacity` symbols. It is undefined until `reset`.
template <std::size_t Capacity>
class SymbolModel : public SymbolStatistics {
 public:
  void reset(unsigned symbols = Capacity) { begin(symbols, tables()); }

  /// Where a symbol's share begins; the last one's runs to the end of the range.
  std::uint32_t start(unsigned symbol) const { return starts_[symbol]; }

  /// The symbol whose share holds `position`.
  unsigned find(std::uint32_t position) const {
    std::size_t symbol = std::size_t{guide_[position >> guide_shift]} << symbol_shift;
    // Among many symbols the guide is often one short, too often for a branch.
    if constexpr (Capacity >= 256) symbol += starts_[symbol + 1] <= position ? 1 : 0;
    while (starts_[symbol + 1] <= position) [[unlikely]] {
        ++symbol;
      }
    return static_cast<unsigned>(symbol);
  }

  /// An encoder never calls `find` or `favourite`, and so is spared their upkeep.
  void count(unsigned symbol, bool is_decoding) {
    ++counts_[symbol];
    if (--countdown_ == 0) [[unlikely]]
      adapt(tables(), is_decoding);
  }

 private:
  static constexpr unsigned symbol_shift = Capacity > 256 ? 2 : 0;  // So that a symbol fits the guide.

  Tables tables() { return {starts_.data(), counts_.data(), guide_.data(), symbol_shift}; }

  std::array<std::uint8_t, guide_entries + guide_slack> guide_;  // Where to start looking.
  std::array<std::uint16_t, Capacity + 1> starts_;
  std::array<std::uint16_t, Capacity> counts_;
};

/// One model for each of `Contexts` contexts. A chunk uses few of them, so each is set up when first used.
template <std::size_t Capacity, std::size_t Contexts>
class ModelSet {
 public:
  void reset() { ready_.fill(false); }

  SymbolModel<Capacity>& at(std::size_t context, unsigned symbols = Capacity) {
    if (!ready_[context]) [[unlikely]] {
      ready_[context] = true;
      models_[context].reset(symbols);
    }
    return models_[context];
  }

 private:
  std::array<bool, Contexts> ready_;
  std::array<SymbolModel<Capacity>, Contexts> models_;
};

}  // namespace pointsweep::laz
