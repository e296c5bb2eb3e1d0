#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace pointsweep {

/// A code beyond Unicode is appended as the replacement character.
void append_utf8(std::string& text, std::uint32_t code);

struct Character {
  std::uint32_t code;
  bool is_utf8;  ///< Otherwise it is one byte, read as Latin-1.
};

/// Takes the first character off `text`, which is not empty.
Character take_character(std::string_view& text);
bool is_utf8(std::string_view text);

}  // namespace pointsweep
