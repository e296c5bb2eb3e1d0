#pragma once

#include "stream/formats/common/format.h"

namespace pointsweep::las {

std::unique_ptr<Writer> open_plain_writer(ByteSink& sink, const OutputHeader& header,
                                          const WriteOptions& options, Runtime& runtime);
std::unique_ptr<Writer> open_compressing_writer(ByteSink& sink, const OutputHeader& header,
                                                const WriteOptions& options, Runtime& runtime);
std::unique_ptr<Writer> open_copc_writer(ByteSink& sink, const OutputHeader& header,
                                         const WriteOptions& options, Runtime& runtime);

}  // namespace pointsweep::las
