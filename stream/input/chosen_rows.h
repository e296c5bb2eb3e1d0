#pragma once

#include <cstdint>
#include <span>
#include <string_view>

#include "stream/input/row_expression.h"

namespace pointsweep {

/// Appends those of `rows` for which `where` holds. The first row has the number `first`.
void append_chosen(const RowExpression& where, std::uint64_t first, std::span<const std::byte> rows,
                   std::size_t row_bytes, Buffer<std::byte>& chosen);

/// The rows of a cloud for which an expression holds. They are copied to the blob store.
class ChosenRows final : public RowSource {
 public:
  /// The runtime outlives this.
  ChosenRows(const RowSource& all, std::string_view where, Runtime& runtime);

  const Schema& schema() const override { return schema_; }
  std::span<const Station> stations() const override { return {}; }
  std::uint64_t size() const override { return rows_.size(); }
  void read(std::uint64_t first, std::span<std::byte> into) const override { rows_.read(first, into); }

 private:
  Schema schema_;
  Spool rows_;
};

}  // namespace pointsweep
