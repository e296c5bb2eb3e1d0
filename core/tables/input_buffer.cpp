#include "core/tables/input_buffer.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "core/base/words.h"
#include "core/tables/limits.h"
#include "core/tables/wrapped_cells.h"
#include "pointsweep/error.h"

namespace pointsweep {

InputBuffer::InputBuffer(ByteSource& source, Runtime& runtime)
    : source_(source), monitor_(runtime.monitor), bytes_(capacity, runtime.charge("reading a file")) {}

std::optional<std::uint64_t> InputBuffer::remaining() {
  const File* file = source_.file();
  const auto stamp = file != nullptr ? file->stamp() : std::nullopt;
  if (stamp) return stamp->size - std::min(stamp->size, offset());
  const std::size_t held = peek(capacity).size();
  return exhausted_ ? std::optional(held) : std::nullopt;
}

void InputBuffer::refill() {
  monitor_.advance(0);
  std::memmove(bytes_.data(), bytes_.data() + begin_, end_ - begin_);
  base_ += begin_;
  end_ -= begin_;
  begin_ = next_lf_ = next_cr_ = next_quote_ = 0;
  const std::size_t wanted = std::min(step_, capacity - end_);
  const std::size_t got = source_.read(std::as_writable_bytes(std::span(bytes_).subspan(end_, wanted)));
  end_ += got;
  exhausted_ = got < wanted;
  step_ = std::min(4 * step_, capacity);
}

std::size_t InputBuffer::find(char wanted, std::size_t& known) const {
  known = std::max(known, begin_);
  if (known < end_ && bytes_[known] != wanted) {
    known = std::min(std::string_view(bytes_.data(), end_).find(wanted, known), end_);
  }
  return known;
}

std::optional<std::string_view> InputBuffer::buffered_line() {
  std::size_t stop = std::min(find('\n', next_lf_), find('\r', next_cr_));
  if (stop - begin_ > limits::line_bytes) {
    fail_at_line(line_number_ + 1,
                 fmt::format("the line is longer than the limit of {}; check that the file has the format "
                             "that its name says, or give --input-format",
                             describe_bytes(limits::line_bytes)));
  }
  // A CR in the last place may be the first half of a CRLF.
  const bool open_ended = stop == end_ || (stop + 1 == end_ && stop == next_cr_);
  if (begin_ == end_ || (open_ended && !exhausted_)) return std::nullopt;
  if (joins_cells_ && find('"', next_quote_) < stop) {
    if (end_ - stop <= text::most_wrapped_bytes && !exhausted_) return std::nullopt;
    const std::size_t first_stop = stop;
    stop = begin_ + text::end_of_row({bytes_.data() + begin_, end_ - begin_}, stop - begin_);
    line_number_ += text::count_line_breaks({bytes_.data() + first_stop, stop - first_stop});
  }
  const std::string_view text(bytes_.data() + begin_, stop - begin_);
  const bool crlf = joins_crlf_ && stop + 1 < end_ && bytes_[stop] == '\r' && bytes_[stop + 1] == '\n';
  line_was_cut_ = stop == end_;
  begin_ = std::min(stop + (crlf ? 2 : 1), end_);
  ++line_number_;
  return text;
}

std::optional<std::string_view> InputBuffer::line() {
  for (;; refill()) {
    const auto text = buffered_line();
    if (text || exhausted_) return text;
  }
}

std::string_view InputBuffer::peek(std::size_t bytes) {
  ensure(bytes <= capacity, "a peek is larger than the input buffer");
  while (end_ - begin_ < bytes && !exhausted_) refill();
  return {bytes_.data() + begin_, std::min(bytes, end_ - begin_)};
}

std::size_t InputBuffer::read(std::span<std::byte> into) {
  if (into.size() < step_) peek(into.size());
  const std::size_t held = std::min(into.size(), end_ - begin_);
  std::copy_n(reinterpret_cast<const std::byte*>(bytes_.data()) + begin_, held, into.data());
  begin_ += held;
  if (held == into.size() || exhausted_) return held;
  const std::size_t direct = source_.read(into.subspan(held));
  base_ += direct;
  exhausted_ = held + direct < into.size();
  return held + direct;
}

std::uint64_t InputBuffer::skip(std::uint64_t bytes) {
  std::uint64_t done = 0;
  while (done < bytes && !peek(1).empty()) {
    const std::size_t step = std::min<std::uint64_t>(bytes - done, end_ - begin_);
    begin_ += step;
    done += step;
  }
  return done;
}

void InputBuffer::fail_at_line(std::uint64_t number, std::string_view problem) const {
  throw InputError(fmt::format("{}: line {}: {}", name(), std::max<std::uint64_t>(number, 1), problem));
}

void InputBuffer::fail_at_byte(std::uint64_t at, std::string_view problem) const {
  throw InputError(fmt::format("{}: byte {}: {}", name(), at, problem));
}

void check_column(const InputBuffer& input, std::uint64_t line, std::string_view name,
                  std::uint64_t columns) {
  if (columns > limits::columns) {
    input.fail_at_line(
        line, fmt::format("there are more columns than the limit of {}; export fewer", limits::columns));
  }
  if (name.size() > limits::name_bytes) {
    input.fail_at_line(line, fmt::format("the name {} is longer than the limit of {} bytes; shorten it",
                                         excerpt(name), limits::name_bytes));
  }
}

}  // namespace pointsweep
