#pragma once

#include <memory>

#include "stream/formats/common/format.h"

namespace pointsweep {

/// A UsageError unless the format can have the depth of colours that the options ask for.
void check_color_depth(const Format& format, const WriteOptions& options);

/// Opens the format's writer behind what makes the rows fit it and the options: columns of text become
/// numbers or are left out, and colours get their depth. It warns of what is lost, faces included.
/// The arguments outlive the writer.
std::unique_ptr<Writer> open_fitted_writer(const Format& format, ByteSink& sink, const OutputHeader& header,
                                           const WriteOptions& options, Runtime& runtime);

}  // namespace pointsweep
