#pragma once

#include <memory>

#include "stream/compression/compression.h"

namespace pointsweep {

// No level follows the budget, or the bytes would.
std::unique_ptr<BufferingSink> open_gzip_compressor(ByteSink& packed, Runtime& runtime);
std::unique_ptr<BufferingSink> open_bzip2_compressor(ByteSink& packed, Runtime& runtime);
std::unique_ptr<BufferingSink> open_zstd_compressor(ByteSink& packed, Runtime& runtime);
std::unique_ptr<BufferingSink> open_xz_compressor(ByteSink& packed, Runtime& runtime);

}  // namespace pointsweep
