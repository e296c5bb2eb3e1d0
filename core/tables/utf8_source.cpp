#include "core/tables/utf8_source.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/base/utf8.h"
#include "pointsweep/error.h"

namespace pointsweep::text {

using namespace std::string_view_literals;

Utf8Source::Utf8Source(ByteSource& source) : source_(source) {
  const std::string head = read_raw(4);
  if (head == "\xff\xfe\0\0"sv || head == "\0\0\xfe\xff"sv) {
    throw InputError(fmt::format("{}: byte 0: the text is in UTF-32; save it as UTF-8", name()));
  }
  const bool marked = head.starts_with("\xff\xfe") || head.starts_with("\xfe\xff");
  const auto zeros_from = [&](std::size_t i) {
    return head.size() == 4 && head[i] == 0 && head[i + 2] == 0 && head[1 - i] != 0;
  };
  if (marked || zeros_from(0) || zeros_from(1)) {
    form_ = head[0] == '\xfe' || head[0] == 0 ? Form::utf16_big : Form::utf16_little;
    decode(std::string_view(head).substr(marked ? 2 : 0));
  } else {
    ready_ = head.substr(head.starts_with("\xef\xbb\xbf") ? 3 : 0);
  }
}

std::string Utf8Source::read_raw(std::size_t bytes) {
  std::string raw(bytes, '\0');
  raw.resize(source_.read(std::as_writable_bytes(std::span(raw))));
  offset_ += raw.size();
  return raw;
}

void Utf8Source::decode(std::string_view units) {
  if (units.size() % 2 != 0) {
    throw InputError(fmt::format(
        "{}: byte {}: the UTF-16 text ends within a character; it is cut short, so copy or export it again",
        name(), offset_));
  }
  const std::size_t high = form_ == Form::utf16_big ? 0 : 1;
  for (std::size_t i = 0; i < units.size(); i += 2) {
    const std::uint32_t unit =
        static_cast<std::uint8_t>(units[i + high]) << 8 | static_cast<std::uint8_t>(units[i + 1 - high]);
    const bool is_high = (unit & 0xfc00) == 0xd800;
    if (high_surrogate_ != 0 && (unit & 0xfc00) == 0xdc00) {
      append_utf8(ready_, 0x10000 + ((high_surrogate_ & 0x3ff) << 10 | (unit & 0x3ff)));
    } else {
      if (high_surrogate_ != 0) append_utf8(ready_, 0xfffd);
      if (!is_high) append_utf8(ready_, unit);
    }
    high_surrogate_ = is_high ? unit : 0;
  }
}

std::size_t Utf8Source::read(std::span<std::byte> into) {
  for (std::size_t done = 0;;) {
    const std::size_t count = std::min(ready_.size(), into.size() - done);
    std::copy_n(reinterpret_cast<const std::byte*>(ready_.data()), count, into.data() + done);
    ready_.erase(0, count);
    done += count;
    if (done == into.size()) return done;
    if (form_ == Form::bytes) return done + source_.read(into.subspan(done));
    const std::string raw = read_raw(32768);
    if (raw.empty()) return done;
    decode(raw);
  }
}

}  // namespace pointsweep::text
