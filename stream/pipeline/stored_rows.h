#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "stream/input/rows.h"

namespace pointsweep {

/// The result of one leg, kept as the input of the next.
class StoredRows final : public RowSource {
 public:
  /// Where parts, files or stations start, in rising order.
  static std::vector<std::uint64_t> landmarks(const RowSource& rows,
                                              std::span<const std::uint64_t> part_starts);

  /// Drains `rows`, which were made of `origin` in parts that start at its `landmarks`.
  StoredRows(RowStream& rows, const RowSource& origin, std::span<const std::uint64_t> landmarks,
             Runtime& runtime);

  /// The new place of one of those landmarks.
  std::uint64_t moved(std::uint64_t landmark) const;

  const Schema& schema() const override { return schema_; }
  std::span<const Station> stations() const override { return stations_; }
  std::span<const FileStart> files() const override { return files_; }
  std::uint64_t size() const override { return spool_.size(); }
  void read(std::uint64_t first, std::span<std::byte> into) const override { spool_.read(first, into); }
  void consume(std::uint64_t first, std::uint64_t count) override { spool_.consume(first, count); }

 private:
  Schema schema_;
  std::vector<Station> stations_;
  std::vector<FileStart> files_;
  std::vector<std::uint64_t> old_landmarks_;
  std::vector<std::uint64_t> new_landmarks_;
  Spool spool_;
};

/// Rows with their numbers appended, as the field `input_row_field`.
class NumberedRows final : public RowSource {
 public:
  /// The arguments outlive it.
  NumberedRows(RowSource& rows, Runtime& runtime);

  const Schema& schema() const override { return schema_; }
  std::span<const Station> stations() const override { return rows_.stations(); }
  std::span<const FileStart> files() const override { return rows_.files(); }
  std::uint64_t size() const override { return rows_.size(); }
  void read(std::uint64_t first, std::span<std::byte> into) const override;
  void consume(std::uint64_t first, std::uint64_t count) override { rows_.consume(first, count); }

 private:
  RowSource& rows_;
  Runtime& runtime_;
  Schema schema_;
};

}  // namespace pointsweep
