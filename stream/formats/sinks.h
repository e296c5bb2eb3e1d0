#pragma once

#include <memory>
#include <string>

#include "core/system/output_file.h"
#include "stream/formats/registry.h"

namespace pointsweep {

/// Writes rows to a file in any format and compression. The file, options and runtime outlive it.
/// After `finish`, the caller commits the file. Messages call it `name`, unless that is empty.
std::unique_ptr<Writer> open_writer(OutputFile& file, const FileType& type, const OutputHeader& header,
                                    const WriteOptions& options, Runtime& runtime,
                                    const std::string& name = {});

}  // namespace pointsweep
