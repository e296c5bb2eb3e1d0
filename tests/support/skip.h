#pragma once

#include <string>

namespace pointsweep::test {

/// Says that the running test lacks something, and is about to return. Unless another test of its file
/// fails, CTest then shows that file as skipped.
void skip(const std::string& reason);

}  // namespace pointsweep::test
