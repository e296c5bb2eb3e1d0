#pragma once

#include <functional>
#include <string>
#include <string_view>

// Each folder cases/NAME is a target, and holds its seeds, named valid-*, and every input that once
// found a bug. A format or a compression needs only the folder, named as its extension is. Any other
// parser also gets a file exercise_NAME.cpp in this folder, which defines
//
//   const Target expression_target("expression", exercise_expression);
namespace pointsweep::fuzz {

/// Returns whether the bytes were accepted. Any exception or crash is a bug.
using Exercise = std::function<bool(std::string_view bytes)>;

struct Target {
  Target(const char* name, bool (*exercise)(std::string_view bytes));
};

/// Empty if there is no such target.
Exercise find_target(const std::string& name);

}  // namespace pointsweep::fuzz
