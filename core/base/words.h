#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace pointsweep {

constexpr bool is_blank(char c) {
  return c == ' ' || c == '\t';
}

constexpr bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

constexpr std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

/// Takes the first run of non-blanks off `text`; empty if there is none.
constexpr std::string_view take_word(std::string_view& text) {
  std::size_t begin = 0;
  while (begin < text.size() && is_blank(text[begin])) ++begin;
  std::size_t end = begin;
  while (end < text.size() && !is_blank(text[end])) ++end;
  const std::string_view word(text.data() + begin, end - begin);
  text.remove_prefix(end);
  return word;
}

std::vector<std::string_view> words_of(std::string_view text);
/// Whether `word` is one of the blank-separated `words`.
bool is_among(std::string_view word, std::string_view words);
/// The pieces between commas, trimmed; empty ones too.
std::vector<std::string_view> split_at_commas(std::string_view text);
/// The same without the empty ones, as users list columns.
std::vector<std::string> names_in(std::string_view list);

/// Changes ASCII letters only, whatever the locale.
std::string lower_case(std::string_view text);
/// A piece of a file for a message: in quotes, shortened, and without control characters.
std::string excerpt(std::string_view text);
/// "a, b, c", shortened if there are very many.
std::string listed(std::span<const std::string> items);

}  // namespace pointsweep
