#include "stream/pipeline/final_rows.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/base/spelling.h"
#include "stream/formats/common/column_names.h"
#include "stream/input/row_expression.h"
#include "stream/restore/row_recipe.h"

namespace pointsweep {
namespace {

std::set<std::string> resolved(const std::vector<std::string>& spellings, const Schema& schema,
                               const char* flag) {
  std::set<std::string> names;
  for (const std::string& spelling : spellings) {
    if (const Field* field = find_spelled(schema.fields(), spelling)) {
      names.insert(field->name);
      continue;
    }
    std::vector<std::string> known;
    for (const Field& field : schema.fields()) {
      if (field.name != input_row_field) known.push_back(field.name);
    }
    throw ColumnError(
        fmt::format("{}: there is no column '{}'; {}", flag, spelling, suggestion(spelling, known)));
  }
  return names;
}

class FinalRows final : public RowStream {
 public:
  FinalRows(std::unique_ptr<RowStream> rows, History history, const ColumnChoice& choice, Runtime& runtime)
      : rows_(std::move(rows)), history_(std::move(history)), runtime_(runtime) {
    history_.add(*rows_);
    const std::set<std::string> kept = resolved(choice.keep, rows_->schema(), "--keep");
    const std::set<std::string> dropped = resolved(choice.drop, rows_->schema(), "--drop");
    if (std::ranges::any_of(dropped, is_coordinate))
      throw ColumnError("--drop: a point needs its x, y and z");
    for (const Field& field : rows_->schema().fields()) {
      const bool is_wanted = kept.empty() || kept.contains(field.name) || is_coordinate(field.name);
      if (!is_wanted && field.name == "outlier" && is_computed(field))
        runtime.monitor.warn("--keep leaves out the marks that the steps made; add the column outlier");
      if (!is_wanted || dropped.contains(field.name) || field.name == input_row_field) continue;
      copies_.add(field.position, schema_.row_bytes(), size_of(field.type));
      schema_.add(field);
    }
  }

  const Schema& schema() const override { return schema_; }
  bool is_computed(const Field& field) const override { return history_.computed.contains(field.name); }
  bool keeps_order() const override { return history_.keeps_order; }
  std::uint64_t count(std::size_t part) const override { return rows_->count(part); }
  Box bounds() const override { return rows_->bounds(); }

  void drain(const Consumer& consume) override {
    const std::size_t wide = rows_->schema().row_bytes();
    const std::size_t narrow = schema_.row_bytes();
    if (narrow == wide) return rows_->drain(consume);
    const std::size_t most = mebibyte / wide + 1;
    Buffer<std::byte> block(most * narrow, runtime_.charge("a block of output"));
    rows_->drain([&](std::size_t part, std::span<const std::byte> rows) {
      for (std::size_t count = 0; !rows.empty(); rows = rows.subspan(count * wide)) {
        count = std::min(most, rows.size() / wide);
        copies_.for_each([=, out = block.data()](std::size_t from, std::size_t to, auto bytes) {
          for (std::size_t i = 0; i < count; ++i)
            copy_short(out + i * narrow + to, &rows[i * wide + from], bytes);
        });
        consume(part, {block.data(), count * narrow});
      }
    });
  }

 private:
  std::unique_ptr<RowStream> rows_;
  History history_;
  Runtime& runtime_;
  Schema schema_;
  Copies copies_;
};

}  // namespace

void History::add(const RowStream& leg) {
  keeps_order = keeps_order && leg.keeps_order();
  for (const Field& field : leg.schema().fields()) {
    if (leg.is_computed(field)) computed.insert(field.name);
  }
}

std::unique_ptr<RowStream> final_rows(std::unique_ptr<RowStream> rows, History history,
                                      const ColumnChoice& choice, Runtime& runtime) {
  return std::make_unique<FinalRows>(std::move(rows), std::move(history), choice, runtime);
}

}  // namespace pointsweep
