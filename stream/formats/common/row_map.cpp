#include "stream/formats/common/row_map.h"

#include <algorithm>

#include "core/base/scalar.h"

namespace pointsweep {

void RowMap::copy(std::size_t position, std::size_t bytes) {
  Copy* last = copies_.empty() ? nullptr : &copies_.back();
  if (last != nullptr && last->from + last->bytes == position && last->to + last->bytes == to_bytes_) {
    last->bytes += bytes;
  } else {
    copies_.push_back({position, to_bytes_, bytes});
  }
  to_bytes_ += bytes;
}

void RowMap::convert(const Field& field, ScalarType to) {
  conversions_.push_back({field, to_bytes_, to});
  to_bytes_ += size_of(to);
}

void RowMap::zeros(std::size_t bytes) {
  has_zeros_ = true;
  to_bytes_ += bytes;
}

bool RowMap::is_identity() const {
  return to_bytes_ == from_bytes_ && copies_.size() == 1 && copies_[0].bytes == from_bytes_;
}

void RowMap::apply(const std::byte* from, std::byte* to, std::size_t rows) const {
  if (has_zeros_) std::fill_n(to, rows * to_bytes_, std::byte{0});
  const std::size_t in = from_bytes_;
  const std::size_t out = to_bytes_;
  for (const Copy run : copies_) {
    for (std::size_t i = 0; i < rows; ++i)
      copy_short(to + i * out + run.to, from + i * in + run.from, run.bytes);
  }
  for (const Conversion& conversion : conversions_) {
    const Field& field = conversion.from;
    const bool single = conversion.type == ScalarType::float32;
    const bool scaled = field.is_scaled();
    with_type(field.type, [&]<class T>(T) {
      for (std::size_t i = 0; i < rows; ++i) {
        const auto stored = static_cast<double>(load<T>(from + i * in + field.position));
        const double value = scaled ? stored * field.scale + field.offset : stored;
        if (single) {
          store(to + i * out + conversion.to, static_cast<float>(value));
        } else {
          store(to + i * out + conversion.to, value);
        }
      }
    });
  }
}

void swap_bytes(std::span<const ScalarType> types, std::span<std::byte> rows) {
  const std::size_t row_bytes = size_of(types);
  std::size_t position = 0;
  for (const ScalarType type : types) {
    with_type(type, [&]<class T>(T) {
      for (std::size_t at = position; at < rows.size(); at += row_bytes) {
        std::reverse(rows.data() + at, rows.data() + at + sizeof(T));
      }
      position += sizeof(T);
    });
  }
}

std::size_t size_of(std::span<const ScalarType> types) {
  std::size_t bytes = 0;
  for (const ScalarType type : types) bytes += size_of(type);
  return bytes;
}

}  // namespace pointsweep
