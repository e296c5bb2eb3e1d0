#pragma once

#include <memory>

#include "stream/formats/common/format.h"

namespace pointsweep {

/// Opens the format's writer behind what makes the rows fit it and the options: columns of text become
/// numbers or are left out, and colours get their depth. It warns of what is lost, faces included.
/// The arguments outlive the writer.
std::unique_ptr<Writer> open_fitted_writer(const Format& format, ByteSink& sink, const OutputHeader& header,
                                           const WriteOptions& options, Runtime& runtime);

}  // namespace pointsweep
