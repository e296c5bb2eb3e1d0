#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "pointsweep/schema.h"

namespace pointsweep {

inline constexpr std::string_view scan_angle = "scan_angle";
inline constexpr std::string_view scan_angle_rank = "scan_angle_rank";

/// The field of `from` that gives `to` its field `name`, or null. It is the one of that name, but either scan
/// angle of LAS stands in for the other if each schema has only one.
const Field* source_of(std::string_view name, const Schema& from, const Schema& to);

/// Turns rows of one schema into rows of another, matching fields by name. A field that the source lacks
/// is NaN if it is a floating-point one other than a normal, and 0 otherwise.
class RowConverter {
 public:
  /// `file` is whom messages blame.
  RowConverter(const Schema& from, const Schema& to, std::string file);

  /// Values are rounded to the target's grid. One that is out of its range, or a 64-bit integer that
  /// would lose digits, is an InputError.
  void convert(std::span<const std::byte> from, std::byte* to) const;
  /// Whether every field keeps its place and its size. Rows can then be converted where they are.
  bool keeps_layout() const { return keeps_layout_; }

 private:
  struct Run {
    std::size_t from;
    std::size_t to;
    std::size_t bytes;
  };

  /// Between two grids of int32 that differ only by a whole number of steps.
  struct Shift {
    Field source;
    Field target;
    std::int64_t steps;
  };

  static void extend(std::vector<Run>& runs, const Run& run);
  void convert_chunk(const std::byte* from, std::byte* to, std::size_t rows) const;
  void shift(const Shift& by, const std::byte* from, std::byte* to, std::size_t rows) const;
  [[noreturn]] void refuse(const Field& source, const Field& target, const std::byte* row) const;
  template <class Number>
  void recode(const Field& source, const Field& target, const std::byte* from, std::byte* to,
              std::size_t rows) const;

  std::size_t from_bytes_;
  std::size_t to_bytes_;
  std::string file_;
  bool keeps_layout_;
  std::vector<std::byte> blank_row_;
  std::vector<Run> blanks_;
  std::vector<Run> copies_;
  std::vector<Shift> shifts_;
  std::vector<std::pair<Field, Field>> recodings_;
};

}  // namespace pointsweep
