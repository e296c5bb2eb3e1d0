#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "stream/input/rows.h"
#include "stream/job/proof.h"

namespace pointsweep::job {

/// What a shard's rows have before their own fields: a `Label`, and their number in their chunk.
inline constexpr std::size_t label_bytes = sizeof(double) + sizeof(std::uint32_t);

inline Schema with_labels(const Schema& schema) {
  Schema result;
  result.add({std::string(label_field), ScalarType::float64});
  result.add({"\x01number", ScalarType::uint32});
  for (const Field& field : schema.fields()) result.add(field);
  return result;
}

inline Schema without_labels(const Schema& schema) {
  Schema result;
  for (const Field& field : std::span(schema.fields()).subspan(2)) result.add(field);
  return result;
}

/// Rows that a task has gathered from pieces.
class StoredSource final : public RowSource {
 public:
  StoredSource(Schema schema, Crs crs, Runtime& runtime)
      : schema_(std::move(schema)), crs_(std::move(crs)), spool_(runtime, schema_.row_bytes()) {}

  void append(std::span<const std::byte> rows) { spool_.append(rows); }
  void set_origins(std::vector<Station> stations, std::vector<FileStart> files) {
    stations_ = std::move(stations);
    files_ = std::move(files);
  }

  const Schema& schema() const override { return schema_; }
  std::span<const Station> stations() const override { return stations_; }
  std::span<const FileStart> files() const override { return files_; }
  Crs crs() const override { return crs_; }
  std::uint64_t size() const override { return spool_.size(); }
  void read(std::uint64_t first, std::span<std::byte> into) const override { spool_.read(first, into); }
  void consume(std::uint64_t first, std::uint64_t count) override { spool_.consume(first, count); }

 private:
  Schema schema_;
  Crs crs_;
  std::vector<Station> stations_;
  std::vector<FileStart> files_;
  Spool spool_;
};

}  // namespace pointsweep::job
