#include "core/base/utf8.h"

#include <array>
#include <bit>

namespace pointsweep {
namespace {

constexpr std::uint32_t last_code = 0x10ffff;

/// The number of bytes that follow the first.
int continuations(std::uint32_t code) {
  return code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
}

}  // namespace

void append_utf8(std::string& text, std::uint32_t code) {
  constexpr std::array<std::uint32_t, 4> lead{0, 0xc0, 0xe0, 0xf0};
  if (code > last_code) code = 0xfffd;
  int more = continuations(code);
  text += static_cast<char>(lead[more] | code >> (6 * more));
  while (more-- > 0) text += static_cast<char>(0x80 | (code >> (6 * more) & 0x3f));
}

Character take_character(std::string_view& text) {
  const auto first = static_cast<unsigned char>(text.front());
  text.remove_prefix(1);
  const int more = std::countl_one(first) - 1;
  if (more < 1 || more > 3 || static_cast<std::size_t>(more) > text.size()) return {first, first < 0x80};
  std::uint32_t code = first & 0x3fU >> more;
  for (const char byte : text.substr(0, more)) {
    if ((byte & 0xc0) != 0x80) return {first, false};
    code = code << 6 | (byte & 0x3f);
  }
  if (continuations(code) != more || code > last_code || (code & ~0x7ffU) == 0xd800) return {first, false};
  text.remove_prefix(more);
  return {code, true};
}

bool is_utf8(std::string_view text) {
  while (!text.empty()) {
    if (!take_character(text).is_utf8) return false;
  }
  return true;
}

}  // namespace pointsweep
