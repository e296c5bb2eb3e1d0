#include "stream/formats/common/records.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "core/base/numbers.h"
#include "core/base/scalar.h"
#include "core/base/words.h"
#include "stream/formats/common/row_map.h"

namespace pointsweep {
namespace {

constexpr std::string_view filler{" \t\r\n\x1a\0", 6};

bool is_empty_line(std::string_view line) {
  return (line.empty() || line.front() <= ' ') && line.find_first_not_of(filler) == std::string_view::npos;
}

/// Whether a large number, such as a map coordinate, has decimals that its float32 does not keep.
bool loses_digits(std::string_view word, float kept) {
  if (word.size() < 9 || !(std::abs(kept) >= 8192)) return false;
  const std::size_t mark = word.find('.');
  if (mark == std::string_view::npos || word.find_first_of("eE") != std::string_view::npos) return false;
  const double last_place = std::pow(10.0, -static_cast<double>(word.size() - mark - 1));
  return std::abs(parse_real(word).value_or(kept) - kept) > std::max(last_place, 1e-6);
}

}  // namespace

RecordReader::RecordReader(InputBuffer& input, Encoding encoding, Element element, Runtime& runtime)
    : input_(input), encoding_(encoding), element_(std::move(element)), runtime_(runtime), batch_(runtime) {
  for (const Property& property : element_.properties) {
    if (!property.length_type) scalars_.push_back(property.type);
  }
  row_bytes_ = size_of(scalars_);
  has_lists_ = scalars_.size() < element_.properties.size();
  if (element_.properties.empty()) element_.count = 0;
  check_size();
}

std::string RecordReader::shortfall(std::uint64_t found) const {
  return fmt::format(
      "the file ends after {} of the {} {} that its header declares; it is cut short or the count is "
      "false, so copy or export it again",
      found, element_.count, element_.noun);
}

void RecordReader::check_size() {
  const auto remaining = input_.remaining();
  if (!remaining || element_.count == 0) return;
  if (encoding_ == Encoding::text || has_lists_) {
    // A value takes a byte at the least. Going through the records finds how many there are.
    if (*remaining / element_.properties.size() >= element_.count) return;
    skip_all();
    input_.fail_at_line(
        fmt::format("the lines are too short for {} {} of {} values each; correct them or the header",
                    element_.count, element_.noun, element_.properties.size()));
  } else if (*remaining / row_bytes_ < element_.count) {
    input_.fail_at_byte(input_.offset() + *remaining, shortfall(*remaining / row_bytes_));
  }
}

std::size_t RecordReader::read(std::span<std::byte> rows) {
  std::size_t count = std::min<std::uint64_t>(rows.size() / row_bytes_, element_.count - done_);
  if (count == 0) return 0;
  if (encoding_ == Encoding::text) return read_text(rows, count);
  rows = rows.first(count * row_bytes_);
  if (has_lists_) {
    for (std::size_t i = 0; i < count; ++i) read_with_lists(&rows[i * row_bytes_]);
  } else {
    const std::size_t got = input_.read(rows);
    if (got < rows.size()) input_.fail_at_byte(shortfall(done_ + got / row_bytes_));
    done_ += count;
  }
  if (encoding_ == Encoding::big_endian) swap_bytes(scalars_, rows);
  return count;
}

std::size_t RecordReader::read_text(std::span<std::byte> rows, std::size_t most) {
  const std::size_t count = batch_.fill(input_, most, is_empty_line);
  if (count == 0) input_.fail_at_line(shortfall(done_));
  batch_.parse([&](std::span<const Line> lines, std::size_t index) {
    for (const Line& line : lines) {
      parse(line, done_ + index, rows.data() + index * row_bytes_);
      ++index;
    }
  });
  done_ += count;
  if (done_ < element_.count) return count;
  if (lost_digits_) {
    runtime_.monitor.warn(fmt::format(
        "{}: values have more digits than the 32-bit floats that the header declares can hold, and are "
        "rounded; declare them as 64-bit to keep the digits",
        input_.name()));
  }
  if (input_.line_was_cut()) {
    runtime_.monitor.warn(
        fmt::format("{}: the last line has no line end; if the file is cut short, its last value is wrong",
                    input_.name()));
  }
  return count;
}

void RecordReader::parse(const Line& line, std::uint64_t index, std::byte* row) {
  const auto fail = [&](std::string_view problem) {
    const bool cut = input_.line_was_cut() && line.number == input_.line_number();
    input_.fail_at_line(line.number,
                        cut && index + 1 < element_.count
                            ? shortfall(index)
                            : fmt::format("{}, after {} of the {} {} that the header declares; correct the "
                                          "line or the header",
                                          problem, index, element_.count, element_.noun));
  };
  std::string_view rest = line.text;
  const auto next_word = [&](const Property& property) {
    const std::string_view word = take_word(rest);
    if (word.empty()) {
      fail(fmt::format("the line has {} values for {} columns and ends before {}", words_of(line.text).size(),
                       element_.properties.size(), excerpt(property.name)));
    }
    return word;
  };
  for (const Property& property : element_.properties) {
    const std::string_view word = next_word(property);
    if (property.length_type) {
      const auto length = parse_count(word);
      if (!length) fail(fmt::format("{} is not the length of a list", excerpt(word)));
      for (std::uint64_t i = 0; i < *length; ++i) next_word(property);
      continue;
    }
    if (!parse_scalar(word, property.type, row)) {
      fail(fmt::format("{} is not a number that fits column {} ({})", excerpt(word), excerpt(property.name),
                       name_of(property.type)));
    }
    if (property.type == ScalarType::float32 && !lost_digits_ && loses_digits(word, load<float>(row))) {
      lost_digits_ = true;
    }
    row += size_of(property.type);
  }
  if (!take_word(rest).empty()) {
    fail(fmt::format("the line has {} values for {} columns", words_of(line.text).size(),
                     element_.properties.size()));
  }
}

std::uint64_t RecordReader::read_length(ScalarType type) {
  std::array<std::byte, 8> bytes{};
  const auto value = std::span(bytes).first(size_of(type));
  if (input_.read(value) < value.size()) input_.fail_at_byte(shortfall(done_));
  if (encoding_ == Encoding::big_endian) std::reverse(value.begin(), value.end());
  const double length = Field{.type = type}.get(bytes.data());
  if (length < 0 || length > 0x1p40) {
    input_.fail_at_byte(
        fmt::format("a list has the length {}, after {} of {} {}; the file is damaged, so "
                    "copy or export it again",
                    print_real(length), done_, element_.count, element_.noun));
  }
  return static_cast<std::uint64_t>(length);
}

void RecordReader::read_with_lists(std::byte* row) {
  for (const Property& property : element_.properties) {
    std::uint64_t bytes = size_of(property.type);
    if (property.length_type) {
      bytes *= read_length(*property.length_type);
      if (input_.skip(bytes) < bytes) input_.fail_at_byte(shortfall(done_));
    } else {
      if (input_.read({row, bytes}) < bytes) input_.fail_at_byte(shortfall(done_));
      row += bytes;
    }
  }
  ++done_;
}

void RecordReader::skip_all() {
  std::vector<std::byte> row(row_bytes_);
  while (done_ < element_.count) {
    const std::uint64_t left = element_.count - done_;
    if (encoding_ == Encoding::text) {
      const std::size_t count = batch_.fill(input_, left, is_empty_line);
      if (count == 0) input_.fail_at_line(shortfall(done_));
      done_ += count;
      if (input_.line_was_cut()) parse(batch_.lines().back(), done_ - 1, row.data());
    } else if (has_lists_) {
      read_with_lists(row.data());
    } else {
      const std::uint64_t bytes = std::min<std::uint64_t>(left, mebibyte) * row_bytes_;
      const std::uint64_t skipped = input_.skip(bytes);
      done_ += skipped / row_bytes_;
      if (skipped < bytes) input_.fail_at_byte(shortfall(done_));
    }
  }
}

bool RecordReader::copy_all(ByteSpool& copy) {
  if (encoding_ != Encoding::text) {
    for (; done_ < element_.count; ++done_) {
      for (const Property& property : element_.properties) {
        const std::uint64_t length = property.length_type ? read_length(*property.length_type) : 1;
        if (property.length_type)
          copy.append(std::as_bytes(std::span(&length, 1)).first(size_of(*property.length_type)));
        copy_values(property.type, length, copy);
      }
    }
    return true;
  }
  bool is_whole = true;
  std::vector<std::byte> row(row_bytes_);
  while (done_ < element_.count) {
    const std::size_t count = batch_.fill(input_, element_.count - done_, is_empty_line);
    if (count == 0) input_.fail_at_line(shortfall(done_));
    for (const Line& line : batch_.lines()) is_whole = is_whole && copy_line(line.text, copy);
    done_ += count;
    if (input_.line_was_cut()) parse(batch_.lines().back(), done_ - 1, row.data());
  }
  return is_whole;
}

bool RecordReader::copy_line(std::string_view line, ByteSpool& copy) const {
  std::array<std::byte, 8> value{};
  const auto copy_word = [&](ScalarType type) {
    if (!parse_scalar(take_word(line), type, value.data())) return false;
    copy.append(std::span(value).first(size_of(type)));
    return true;
  };
  for (const Property& property : element_.properties) {
    if (property.length_type && !copy_word(*property.length_type)) return false;
    const double length = property.length_type ? Field{.type = *property.length_type}.get(value.data()) : 1;
    if (length < 0 || length > static_cast<double>(line.size())) return false;
    for (auto left = static_cast<std::size_t>(length); left > 0; --left) {
      if (!copy_word(property.type)) return false;
    }
  }
  return take_word(line).empty();
}

void RecordReader::copy_values(ScalarType type, std::uint64_t count, ByteSpool& copy) {
  std::array<std::byte, 256> room;
  for (std::uint64_t left = count * size_of(type); left > 0;) {
    const auto values = std::span(room).first(std::min<std::uint64_t>(left, room.size()));
    if (input_.read(values) < values.size()) input_.fail_at_byte(shortfall(done_));
    if (encoding_ == Encoding::big_endian) swap_bytes(std::span(&type, 1), values);
    copy.append(values);
    left -= values.size();
  }
}

void RecordReader::expect_end(std::size_t padding) {
  const auto surplus = [&](std::uint64_t more) {
    return fmt::format("the header declares {} {}, but the file holds {}; correct the count", element_.count,
                       element_.noun, more == 0 ? "more" : std::to_string(element_.count + more));
  };
  if (encoding_ == Encoding::text) {
    std::uint64_t more = batch_.fill(input_, 1, is_empty_line);
    if (more == 0) return;
    const std::uint64_t first = input_.line_number();
    while (const std::size_t count = batch_.fill(input_, mebibyte, is_empty_line)) more += count;
    input_.fail_at_line(first, surplus(more));
  }
  const std::uint64_t end = input_.offset();
  const std::string_view rest = input_.peek(padding + 4);
  const bool is_padding = rest.size() <= padding && rest.find_first_not_of('\0') == std::string_view::npos;
  if (is_padding || rest == "\n" || rest == "\r\n") return;
  const auto remaining = input_.remaining();
  const std::uint64_t bytes = remaining ? *remaining : input_.skip(unlimited_memory);
  if (bytes >= row_bytes_)
    input_.fail_at_byte(end, surplus(has_lists_ || row_bytes_ == 0 ? 0 : bytes / row_bytes_));
  runtime_.monitor.warn(fmt::format("{}: {} after the last of the {} are ignored", input_.name(),
                                    describe_bytes(bytes), element_.noun));
}

}  // namespace pointsweep
