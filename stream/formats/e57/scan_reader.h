#pragma once

#include <array>
#include <span>
#include <vector>

#include "stream/formats/e57/bit_stream.h"
#include "stream/formats/e57/columns.h"

namespace pointsweep::e57 {

/// Decodes one scan into rows, in the file's frame. Its arguments outlive it.
class ScanReader {
 public:
  /// `scan` has points and coordinates; messages call it scan `number`.
  ScanReader(PagedFile& file, const Scan& scan, std::size_t number, const Schema& schema, Runtime& runtime);

  /// Fills some whole rows and returns how many; 0 after the last.
  std::size_t read(std::span<std::byte> rows);

 private:
  using Three = std::array<std::size_t, 3>;

  void decode(std::size_t channel);
  void decode_values(std::size_t channel, std::span<double> values);
  void decode_vectors(const Three& channels);
  void read_positions(std::byte* rows);
  void read_attribute(std::size_t channel, const Field& field, std::byte* rows);
  void read_rescaled(std::size_t channel, const Field& field, std::byte* rows);
  void add_gps_time(std::byte* rows);
  void put(std::span<const double> values, const Field& field, std::byte* rows) const;
  void expect_end();
  std::span<double> component(std::size_t axis) { return std::span(values_).subspan(axis * count_, count_); }
  Vec3 vector(std::size_t i) const { return {values_[i], values_[count_ + i], values_[2 * count_ + i]}; }
  void set_vector(std::size_t i, const Vec3& v);
  Vec3 turn(const Vec3& v) const { return {dot(matrix_[0], v), dot(matrix_[1], v), dot(matrix_[2], v)}; }

  PagedFile& file_;
  const Scan& scan_;
  std::size_t number_;
  const Schema& schema_;
  Roles roles_;
  std::array<Vec3, 3> matrix_;
  std::vector<BitStream> streams_;
  Buffer<std::byte> bytes_;
  Buffer<std::uint64_t> raw_;
  Buffer<double> values_;  // Three components, one after the other.
  std::size_t count_ = 0;  // In the current block.
  std::uint64_t done_ = 0;
};

}  // namespace pointsweep::e57
