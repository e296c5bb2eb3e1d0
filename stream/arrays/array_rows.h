#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "pointsweep/arrays.h"
#include "stream/formats/common/format.h"
#include "stream/input/rows.h"

namespace pointsweep {

/// The caller's arrays as rows, which are put together as they are read. A column of doubles goes back into
/// the scaled field that its header names, if that changes no value.
class ArrayRows final : public RowSource {
 public:
  /// Both arguments outlive it. Whatever is wrong with the arrays is a UsageError.
  ArrayRows(const Arrays& arrays, Runtime& runtime);

  const Metadata& metadata() const { return metadata_; }
  const Schema& schema() const override { return schema_; }
  std::span<const Station> stations() const override { return metadata_.stations; }
  Crs crs() const override { return metadata_.crs; }
  std::uint64_t size() const override { return arrays_.size; }
  void read(std::uint64_t first, std::span<std::byte> into) const override;

 private:
  void add_fields(const Schema& stored, Runtime& runtime);
  void add_texts(Runtime& runtime);
  void fill(std::size_t column, std::uint64_t first, std::size_t count, std::byte* rows) const;

  const Arrays& arrays_;
  Metadata metadata_;
  Schema schema_;
  std::vector<std::vector<double>> text_values_;  // By column and position.
  bool lie_as_rows_ = true;
};

}  // namespace pointsweep
