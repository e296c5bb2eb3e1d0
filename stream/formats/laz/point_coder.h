#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <type_traits>
#include <vector>

#include "core/system/memory.h"
#include "stream/formats/laz/range_coder.h"

namespace pointsweep::laz {

inline constexpr std::size_t most_extra_bytes = 1024;

/// What follows the fields that all records of a family have.
struct RecordParts {
  bool has_time;
  bool has_color;
  bool has_infrared;
  bool has_waveform;
  std::size_t extra_bytes;
  std::size_t record_bytes;  ///< Of all fields.
};

/// Codes the records of a chunk after its first, through one arithmetic coder per layer.
template <class Coder>
class PointCoder {
 public:
  /// An encoder reads records, and a decoder writes them.
  using Byte = std::conditional_t<Coder::encodes, const std::byte, std::byte>;

  virtual ~PointCoder() = default;
  /// Forgets all earlier records, and starts from the chunk's first.
  virtual void begin(const std::byte* first) = 0;
  /// The layers must be prepared for `most_layer_bytes` of each record.
  virtual void code(std::span<Coder> layers, Byte* records, std::size_t count) = 0;
};

/// What the coder of one kind of record needs.
struct CoderNeeds {
  std::vector<std::size_t> most_layer_bytes;  ///< For each layer, the most that one record takes.
  std::size_t model_bytes = 0;
};

/// Point formats 0 to 5: all fields pass through a single layer.
CoderNeeds pointwise_needs(const RecordParts& parts);
template <class Coder>
std::unique_ptr<PointCoder<Coder>> make_pointwise_coder(const RecordParts& parts, Charge charge);

/// The same in version 1.
CoderNeeds early_needs(const RecordParts& parts);
std::unique_ptr<PointCoder<Decoder>> make_early_decoder(const RecordParts& parts, Charge charge);

/// Point formats 6 to 10: a layer for each field and each extra byte.
CoderNeeds layered_needs(const RecordParts& parts);
template <class Coder>
std::unique_ptr<PointCoder<Coder>> make_layered_coder(const RecordParts& parts, unsigned version,
                                                      Charge charge);

/// The value that a record holds at `place`, for an encoder to write; a decoder has none yet.
template <class Value, class Byte>
Value given(Byte* place) {
  if constexpr (std::is_const_v<Byte>) {
    return load<Value>(place);
  } else {
    return {};
  }
}

/// Puts a decoded value in its record.
template <class Value, class Byte>
void deliver([[maybe_unused]] Byte* place, [[maybe_unused]] const Value& value) {
  if constexpr (!std::is_const_v<Byte>) store(place, value);
}

}  // namespace pointsweep::laz
