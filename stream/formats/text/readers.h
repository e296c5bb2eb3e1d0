#pragma once

#include <memory>

#include "core/tables/subject.h"
#include "stream/formats/common/format.h"

namespace pointsweep::text {

std::unique_ptr<Reader> open_table_reader(ByteSource& source, Convention convention,
                                          const ReadOptions& options, Runtime& runtime);
std::unique_ptr<Reader> open_ptx_reader(ByteSource& source, const ReadOptions& options, Runtime& runtime);

/// Gives each float64 column, x, y, z and text aside, the smallest type that holds all its values exactly.
/// That takes a pass through `wide` at once, into a spool. All fields of `wide` have 8 bytes and the
/// first three are x, y and z; it may take fields off the end of its schema when it has been read.
std::unique_ptr<Reader> narrow_columns(std::unique_ptr<Reader> wide, Runtime& runtime);

}  // namespace pointsweep::text
