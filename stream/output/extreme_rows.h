#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "stream/formats/common/format.h"
#include "stream/formats/las/field_extremes.h"

namespace pointsweep {

/// Condenses a cloud to a few made-up rows from which an `AdaptiveWriter` draws the same conclusions as
/// from all. So files that hold parts of the cloud get one scale.
class ExtremeRows {
 public:
  ExtremeRows(const OutputHeader& header, const Format& format, const WriteOptions& options,
              Runtime& runtime);

  void add(std::span<const std::byte> rows);
  std::span<const std::byte> rows() const { return rows_; }

 private:
  struct Watched {
    Field field;
    las::Extremes seen;
  };

  void see(Watched& watched, double value, const std::byte* row);

  std::size_t row_bytes_;
  std::vector<Watched> watched_;
  Buffer<std::byte> rows_;
};

}  // namespace pointsweep
