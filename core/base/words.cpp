#include "core/base/words.h"

#include <algorithm>

namespace pointsweep {
namespace {

/// The length of the character that starts `text`, if it is printable UTF-8 of up to three bytes; else 0.
std::size_t printable_bytes(std::string_view text) {
  const auto byte = [&](std::size_t i) { return i < text.size() ? static_cast<unsigned char>(text[i]) : 0; };
  if (byte(0) >= ' ' && byte(0) < 0x7f) return 1;
  if ((byte(1) & 0xc0) != 0x80) return 0;
  const int start = byte(0) << 8 | byte(1);
  if (start >= 0xc2a0 && start < 0xe000) return 2;
  const bool is_surrogate = start >= 0xeda0 && start < 0xee00;
  return start >= 0xe0a0 && start < 0xf000 && !is_surrogate && (byte(2) & 0xc0) == 0x80 ? 3 : 0;
}

}  // namespace

std::vector<std::string_view> words_of(std::string_view text) {
  std::vector<std::string_view> words;
  for (auto word = take_word(text); !word.empty(); word = take_word(text)) words.push_back(word);
  return words;
}

bool is_among(std::string_view word, std::string_view words) {
  for (auto other = take_word(words); !other.empty(); other = take_word(words)) {
    if (other == word) return true;
  }
  return false;
}

std::vector<std::string_view> split_at_commas(std::string_view text) {
  std::vector<std::string_view> parts;
  for (std::size_t comma = text.find(','); comma != std::string_view::npos; comma = text.find(',')) {
    parts.push_back(trimmed(text.substr(0, comma)));
    text.remove_prefix(comma + 1);
  }
  parts.push_back(trimmed(text));
  return parts;
}

std::vector<std::string> names_in(std::string_view list) {
  std::vector<std::string> names;
  for (const std::string_view piece : split_at_commas(list)) {
    if (!piece.empty()) names.emplace_back(piece);
  }
  return names;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t longest = 60;
  std::string shown = "'";
  std::size_t at = 0;
  while (at < std::min(text.size(), longest)) {
    if (const std::size_t bytes = printable_bytes(text.substr(at))) {
      shown += text.substr(at, bytes);
      at += bytes;
    } else {
      constexpr std::string_view hex = "0123456789abcdef";
      const auto code = static_cast<unsigned char>(text[at++]);
      shown += {'\\', 'x', hex[code >> 4], hex[code & 15]};
    }
  }
  return shown + (at < text.size() ? "...'" : "'");
}

std::string listed(std::span<const std::string> items) {
  constexpr std::size_t most = 64;
  std::string list;
  for (const std::string& item : items.first(std::min(most, items.size()))) {
    list += (list.empty() ? "" : ", ") + item;
  }
  if (items.size() > most) list += " and " + std::to_string(items.size() - most) + " more";
  return list;
}

}  // namespace pointsweep
