#include "stream/input/row_expression.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <vector>

#include "stream/input/row_access.h"

namespace pointsweep {
namespace {

using VariableKind = Expression::Variable::Kind;

constexpr std::size_t rows_at_once = 1024;

}  // namespace

SkipsInForce::SkipsInForce(Skips skips, std::string_view expression)
    : withheld(skips != Skips::nothing), noise(skips == Skips::withheld_and_noise) {
  if (expression.empty()) return;
  const Expression parsed(expression);
  withheld = withheld && !parsed.reads("withheld");
  noise = noise && !parsed.reads(VariableKind::noise);
}

RowExpression::RowExpression(std::string_view text, const Schema& schema, std::span<const FileStart> files)
    : expression_(Expression(text).bound(schema.fields())), row_bytes_(schema.row_bytes()), files_(files) {
  if (const Field* field = schema.find(input_row_field)) input_row_ = *field;
}

std::optional<RowExpression> RowExpression::choosing(std::string_view where, Skips skips,
                                                     const Schema& schema, std::span<const FileStart> files) {
  std::optional<RowExpression> result;
  const auto require = [&](std::string_view text) {
    RowExpression more(text, schema, files);
    if (result) more.expression_ = Expression::both(result->expression_, more.expression_);
    result = std::move(more);
  };
  const auto has = [&](std::string_view name) { return schema.find(name) != nullptr; };
  const SkipsInForce skipped(skips, where);
  if (!where.empty()) require(where);
  if (skipped.withheld && has("withheld")) require("!withheld");
  if (skipped.noise && (has("classification") || has("outlier"))) require("!noise");
  return result;
}

void RowExpression::fetch(const Expression::Variable& variable, std::uint64_t first, const std::byte* rows,
                          std::span<double> values) const {
  if (variable.kind == VariableKind::file) {
    auto next = std::ranges::upper_bound(files_, first, {}, &FileStart::first);
    for (double& value : values) {
      for (; next != files_.end() && next->first <= first;) ++next;
      value = static_cast<double>(std::max<std::ptrdiff_t>(next - files_.begin() - 1, 0));
      ++first;
    }
  } else if (variable.kind == VariableKind::index && !input_row_) {
    for (double& value : values) value = static_cast<double>(static_cast<std::int64_t>(first++));
  } else {
    decode_field<double>(variable.kind == VariableKind::index && input_row_ ? *input_row_ : variable.field,
                         rows, row_bytes_, values.size(), reinterpret_cast<std::byte*>(values.data()),
                         sizeof(double));
  }
}

void RowExpression::evaluate(std::uint64_t first, const std::byte* rows, std::size_t count,
                             double* results) const {
  const auto& variables = expression_.variables();
  const std::size_t width = std::min(rows_at_once, count);
  std::vector<double> values(variables.size() * width);
  std::vector<const double*> columns(variables.size());
  for (std::size_t done = 0; done < count; done += width) {
    const std::size_t size = std::min(width, count - done);
    for (std::size_t i = 0; i < variables.size(); ++i) {
      columns[i] = &values[i * width];
      fetch(variables[i], first + done, rows + done * row_bytes_, {&values[i * width], size});
    }
    expression_.evaluate(columns, size, results + done);
  }
}

void RowExpression::test(std::uint64_t first, const std::byte* rows, std::size_t count,
                         std::uint8_t* holds) const {
  std::array<double, most_block_rows> values;
  // A condition on one byte, such as a flag or the class, is cheaper as a table.
  constexpr std::size_t codes = 256;
  const auto& variables = expression_.variables();
  if (count > 2 * codes && variables.size() == 1 && variables[0].kind == VariableKind::field &&
      variables[0].field.type == ScalarType::uint8 && !variables[0].field.is_scaled()) {
    std::iota(values.begin(), values.begin() + codes, 0.0);
    expression_.evaluate(std::array<const double*, 1>{values.data()}, codes, &values[codes]);
    std::array<std::uint8_t, codes> table;
    std::transform(&values[codes], &values[2 * codes], table.begin(), Expression::is_true);
    const std::byte* code = rows + variables[0].field.position;
    for (std::size_t i = 0, stride = row_bytes_; i < count; ++i)
      holds[i] = table[static_cast<std::uint8_t>(code[i * stride])];
    return;
  }
  for (std::size_t done = 0; done < count; done += values.size()) {
    const std::size_t size = std::min(values.size(), count - done);
    evaluate(first + done, rows + done * row_bytes_, size, values.data());
    for (std::size_t i = 0; i < size; ++i) holds[done + i] = Expression::is_true(values[i]) ? 1 : 0;
  }
}

}  // namespace pointsweep
