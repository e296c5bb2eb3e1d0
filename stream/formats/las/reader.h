#pragma once

#include "stream/formats/common/format.h"

namespace pointsweep::las {

/// A row has the fields of a record in their order, with each bit field in a `uint8` of its own.
std::unique_ptr<Reader> open_reader(ByteSource& source, const ReadOptions& options, Runtime& runtime);

}  // namespace pointsweep::las
