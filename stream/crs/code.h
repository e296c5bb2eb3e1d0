#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <string_view>

#include "core/base/numbers.h"

namespace pointsweep {

/// The code of a system, a method or a key. Empty unless the word is digits that fit a `Code`.
template <class Code = std::uint32_t>
std::optional<Code> parse_code(std::string_view word) {
  const std::optional<std::uint64_t> code = parse_count(word);
  if (!code || *code > std::uint64_t{std::numeric_limits<Code>::max()}) return std::nullopt;
  return static_cast<Code>(*code);
}

}  // namespace pointsweep
