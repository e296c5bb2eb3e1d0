#pragma once

#include <span>

#include "stream/input/rows.h"

namespace pointsweep::render {

/// The values of one field in consecutive rows, one for each element of `values`.
void read_field(const Field& field, const std::byte* rows, std::size_t row_bytes, std::span<double> values);

/// Some thousands of rows from all over a cloud, by which view and colours are chosen.
class RowSample {
 public:
  RowSample(const RowSource& cloud, Runtime& runtime);

  const Schema& schema() const { return schema_; }
  /// The finite values of a field, rising.
  std::vector<double> values(const Field& field) const;
  /// The distinct positions, without those that lie far from the bulk.
  std::vector<Vec3> positions() const;

 private:
  std::vector<double> column(const Field& field) const;

  Schema schema_;
  Buffer<std::byte> rows_;
};

/// The value below which `share` of some rising values lie; there must be at least one.
double quantile(std::span<const double> rising, double share);

}  // namespace pointsweep::render
