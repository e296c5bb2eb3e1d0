#pragma once

#include <map>
#include <memory>
#include <string>

#include "stream/formats/common/encoding.h"
#include "stream/formats/common/float_rounding.h"
#include "stream/formats/common/format.h"

namespace pointsweep {

/// Reads every encoding. Writes little-endian binary, or text if the options ask for it.
extern const Format ply_format;
/// The same, but writes big-endian binary.
extern const Format big_endian_ply_format;
/// The same, but with float32 positions, normals and intensity and 8-bit colours, as PCL's point types need.
extern const Format float_ply_format;

namespace ply {

/// Standard PLY has no 64-bit integers. One is stored as two properties, with these after its name.
inline constexpr std::string_view low_half = "_low32";
inline constexpr std::string_view high_half = "_high32";

/// How a PLY input put things, so that a PLY output can do the same.
struct Details final : FormatDetails {
  std::string describe() const override { return {}; }

  std::map<std::string, std::string> spellings;  ///< By common name.
  bool has_64_bit_types = false;
};

std::unique_ptr<Reader> open_reader(ByteSource& source, const ReadOptions& options, Runtime& runtime);
/// `binary` is the encoding unless the options ask for text.
std::unique_ptr<Writer> open_writer(Encoding binary, Precision precision, ByteSink& sink,
                                    const OutputHeader& header, const WriteOptions& options,
                                    Runtime& runtime);

}  // namespace ply
}  // namespace pointsweep
