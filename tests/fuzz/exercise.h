#pragma once

#include <string_view>

#include "stream/compression/compression.h"
#include "stream/formats/common/format.h"

// What the fuzzers do with an input, and the tests with a saved case. Any bytes are either refused or
// read consistently; whatever else happens is a bug, and comes out as an exception or a crash.
namespace pointsweep::fuzz {

/// Reads the bytes as a file and as a pipe, which must agree; then writes the points and reads them back.
/// Returns whether the bytes were accepted.
bool exercise(const Format& format, std::string_view bytes);
/// Unpacks the bytes, and checks that what comes out survives being packed and unpacked.
bool exercise(const Compression& compression, std::string_view bytes);

}  // namespace pointsweep::fuzz
