#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "core/storage/runtime.h"
#include "core/system/byte_source.h"

namespace pointsweep {

/// Reads a source as lines or as bytes, and knows the place for messages. A line ends with LF, CRLF
/// or CR. The views that it returns last until the next call other than `buffered_line`.
class InputBuffer {
 public:
  static constexpr std::size_t capacity = mebibyte;

  InputBuffer(ByteSource& source, Runtime& runtime);

  const std::string& name() const { return source_.name(); }
  /// The number of bytes taken so far.
  std::uint64_t offset() const { return base_ + begin_; }
  /// The number of bytes still to come, if the source is a regular file or ends within `capacity`.
  std::optional<std::uint64_t> remaining();
  /// The number of the latest line, from 1.
  std::uint64_t line_number() const { return line_number_; }
  /// Whether the input stopped in the latest line, without a line end.
  bool line_was_cut() const { return line_was_cut_; }

  /// The next line without its end; empty at the end of the input.
  std::optional<std::string_view> line();
  /// The next line, if it is in memory already.
  std::optional<std::string_view> buffered_line();
  /// From now on an LF after a CR is not part of the line end, since it may be the first byte of the data.
  void end_lines_at_cr() { joins_crlf_ = false; }
  /// From now on a line runs on through the line breaks in a cell in quotes, and has its last line's number.
  void join_wrapped_cells() { joins_cells_ = true; }

  /// The next `bytes` (at most `capacity`), or all that are left, without taking them.
  std::string_view peek(std::size_t bytes);
  /// Both stop short only at the end of the input, and return the number of bytes taken.
  std::size_t read(std::span<std::byte> into);
  std::uint64_t skip(std::uint64_t bytes);

  /// Each throws an InputError that names the input and the place.
  [[noreturn]] void fail_at_line(std::string_view problem) const { fail_at_line(line_number_, problem); }
  [[noreturn]] void fail_at_line(std::uint64_t number, std::string_view problem) const;
  [[noreturn]] void fail_at_byte(std::string_view problem) const { fail_at_byte(offset(), problem); }
  [[noreturn]] void fail_at_byte(std::uint64_t at, std::string_view problem) const;

 private:
  void refill();
  std::size_t find(char wanted, std::size_t& known) const;

  ByteSource& source_;
  Monitor& monitor_;
  Buffer<char> bytes_;
  std::size_t step_ = 16 * kibibyte;  // Grows, so that reading a header reads little else.
  std::uint64_t base_ = 0;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  std::size_t next_lf_ = 0;  // No such character lies between `begin_` and these.
  std::size_t next_cr_ = 0;
  std::size_t next_quote_ = 0;
  std::uint64_t line_number_ = 0;
  bool joins_crlf_ = true;
  bool joins_cells_ = false;
  bool exhausted_ = false;
  bool line_was_cut_ = false;
};

/// Checks column number `columns`, from 1, which `line` declares.
void check_column(const InputBuffer& input, std::uint64_t line, std::string_view name, std::uint64_t columns);

}  // namespace pointsweep
