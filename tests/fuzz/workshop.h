#pragma once

#include <cstdlib>

#include "core/storage/runtime.h"

namespace pointsweep::fuzz {

/// A small input may unpack to much more; past this it is not followed.
inline constexpr std::size_t most_bytes = mebibyte;

/// A fresh runtime with the smallest budget.
struct Workshop {
  static const char* folder() {
    const char* chosen = std::getenv("TMPDIR");
    return chosen != nullptr ? chosen : "/tmp";
  }

  Report report;
  Runtime runtime{{.scratch_folder = folder()}, report};
};

}  // namespace pointsweep::fuzz
