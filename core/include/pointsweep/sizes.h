#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace pointsweep {

/// The bytes that "512M", "1.5GiB" or "65536" stand for. K, M, G and T are powers of 1024.
std::optional<std::uint64_t> parse_size(std::string_view text);

}  // namespace pointsweep
