#pragma once

#include <fmt/core.h>

#include <cstring>

#include "pointsweep/run.h"
#include "stream/input/rows.h"

namespace pointsweep {

/// The caller's points, which outlive it.
class TableSource final : public RowSource {
 public:
  explicit TableSource(const Table& table) : table_(table) {
    for (const char* name : {"x", "y", "z"}) {
      if (table.schema.find(name) == nullptr)
        throw UsageError(fmt::format("the table has no field '{}'", name));
    }
    if (table.rows.size() % table.schema.row_bytes() != 0) {
      throw UsageError(fmt::format("the table's {} bytes are not whole rows of {} bytes", table.rows.size(),
                                   table.schema.row_bytes()));
    }
  }

  const Schema& schema() const override { return table_.schema; }
  std::span<const Station> stations() const override { return {}; }
  std::uint64_t size() const override { return table_.size(); }
  void read(std::uint64_t first, std::span<std::byte> into) const override {
    std::memcpy(into.data(), &table_.rows[first * record_bytes()], into.size());
  }

 private:
  const Table& table_;
};

}  // namespace pointsweep
