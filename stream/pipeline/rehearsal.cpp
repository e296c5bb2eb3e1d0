#include "stream/pipeline/rehearsal.h"

#include <algorithm>
#include <array>

#include "stream/input/input_set.h"
#include "stream/pipeline/pipeline.h"

namespace pointsweep {
namespace {

class NoRows final : public RowSource {
 public:
  explicit NoRows(Schema schema) : schema_(std::move(schema)) {}

  const Schema& schema() const override { return schema_; }
  std::span<const Station> stations() const override { return {}; }
  std::uint64_t size() const override { return 0; }
  void read(std::uint64_t, std::span<std::byte>) const override {}

 private:
  Schema schema_;
};

/// Gives up on a cloud whose headers do not tell its columns, since it would have to be read twice.
class Impatience final : public Observer {
  void progress(std::string_view, std::uint64_t done, std::uint64_t) override {
    has_read_ = has_read_ || done > 0;
  }
  bool cancelled() override { return has_read_; }

  bool has_read_ = false;
};

std::unique_ptr<RowSource> columns_of(const OtherCloud& other, Runtime& runtime) {
  std::unique_ptr<RowSource> rows;
  try {
    const InputSet stopped({.inputs = {other.path}}, runtime,
                           [&](const Schema& schema, std::uint64_t, std::uint64_t) {
                             rows = std::make_unique<NoRows>(schema);
                             throw Cancelled();
                           });
  } catch (const Cancelled&) {
    if (!rows) throw;
  }
  return rows;
}

bool names_input_only(const Schema& schema, const Chain& chain, const ColumnChoice& columns) {
  const auto is_known = [&](const std::string& name) {
    return find_spelled(schema.fields(), name) != nullptr;
  };
  for (const NamedStep& named : chain) {
    if (!named.step->needs().other.path.empty()) return false;
    for (const std::string& text : expressions_of(named)) {
      const Expression expression = on_behalf_of(named, [&] { return Expression(text); });
      for (const Expression::Variable& variable : expression.variables()) {
        if (variable.kind == Expression::Variable::Kind::field && !is_known(variable.field.name))
          return false;
      }
    }
  }
  return std::ranges::all_of(columns.keep, is_known) && columns.drop.empty();
}

}  // namespace

void check_columns(const Schema& schema, const Chain& chain, const ColumnChoice& columns) {
  if (names_input_only(schema, chain, columns)) return;
  Report report;
  Impatience impatience;
  Runtime runtime({}, report, &impatience);
  NoRows rows(schema);
  // Reprojection changes no column, and needs a CRS.
  Chain steps = chain;
  std::erase_if(steps, [](const NamedStep& named) {
    return dynamic_cast<const Reprojecting*>(named.step.get()) != nullptr;
  });
  try {
    const Settings settings;
    Pipeline(rows, steps, {settings, runtime, columns_of}).process(std::array<std::uint64_t, 1>{0}, columns);
  } catch (const ColumnError&) {
    throw;
  } catch (const Error&) {  // NOLINT(bugprone-empty-catch)
    // This may well be for the lack of points. If not, the run will meet it again.
  }
}

}  // namespace pointsweep
