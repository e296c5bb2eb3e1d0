#pragma once

#include <memory>

#include "stream/formats/common/format.h"

namespace pointsweep {

/// NumPy's arrays: a row for each point, plain or with named fields.
extern const Format npy_format;

namespace npy {

std::unique_ptr<Reader> open_reader(ByteSource& source, const ReadOptions& options, Runtime& runtime);
std::unique_ptr<Writer> open_writer(ByteSink& sink, const OutputHeader& header, const WriteOptions& options,
                                    Runtime& runtime);

}  // namespace npy
}  // namespace pointsweep
