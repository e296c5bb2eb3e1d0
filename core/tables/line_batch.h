#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string_view>

#include "core/tables/input_buffer.h"

namespace pointsweep {

struct Line {
  std::string_view text;
  std::uint64_t number;
};

/// Gathers lines of one record each, so that several threads can parse them.
class LineBatch {
 public:
  /// Parses `lines`, of which the first is number `first` of the batch.
  using Parser = std::function<void(std::span<const Line> lines, std::size_t first)>;

  explicit LineBatch(Runtime& runtime) : lines_(runtime.charge("the lines of a text file")) {}

  /// Takes up to `most` lines for which `is_empty` is false, and returns how many: 0 only at the end.
  template <class Predicate>
  std::size_t fill(InputBuffer& input, std::uint64_t most, const Predicate& is_empty) {
    lines_.clear();
    while (lines_.size() < std::min(most, most_lines)) {
      const auto text = lines_.empty() ? input.line() : input.buffered_line();
      if (!text) break;
      if (!is_empty(*text)) lines_.push_back({*text, input.line_number()});
    }
    return lines_.size();
  }

  /// If parts fail, throws the error of the earliest, whatever the number of threads.
  void parse(const Parser& parser) const;
  std::span<const Line> lines() const { return lines_; }
  void pop_back() { lines_.pop_back(); }
  void push_front(const Line& line) { lines_.insert(lines_.begin(), line); }

 private:
  static constexpr std::uint64_t most_lines = 32768;

  Buffer<Line> lines_;
};

}  // namespace pointsweep
