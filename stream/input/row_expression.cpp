#include "stream/input/row_expression.h"

#include <algorithm>
#include <array>
#include <bit>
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

// Flags and classes take few values, so it is cheaper to try each combination once.
bool RowExpression::test_by_table(const std::byte* rows, std::size_t count, std::uint8_t* holds) const {
  constexpr std::size_t most_entries = 256;
  const auto& variables = expression_.variables();
  const auto is_byte = [](const auto& variable) {
    return variable.kind == VariableKind::field && variable.field.type == ScalarType::uint8 &&
           !variable.field.is_scaled();
  };
  if (count < most_entries || !std::ranges::all_of(variables, is_byte)) return false;
  // Each row's entry gathers in `holds`, as a number whose digits are its bytes.
  std::fill_n(holds, count, 0);
  std::vector<std::array<double, most_entries>> digits(variables.size());
  std::vector<const double*> columns;
  std::size_t entries = 1;
  for (std::size_t number = 0; number < variables.size(); ++number) {
    const std::byte* code = rows + variables[number].field.position;
    std::size_t bits = 0;
    for (std::size_t i = 0, stride = row_bytes_; i < count; ++i) {
      const auto digit = static_cast<std::size_t>(code[i * stride]);
      bits |= digit;
      holds[i] = static_cast<std::uint8_t>(holds[i] + digit * entries);
    }
    const std::size_t radix = std::bit_ceil(bits + 1);
    if (entries * radix > most_entries) return false;
    const int shift = std::countr_zero(entries);
    for (std::uint32_t entry = 0; entry < most_entries; ++entry)
      digits[number][entry] = static_cast<std::uint8_t>(entry >> shift & (radix - 1));
    columns.push_back(digits[number].data());
    entries *= radix;
  }
  std::array<double, most_entries> results;
  expression_.evaluate(columns, entries, results.data());
  std::array<std::uint8_t, most_entries> table;
  std::transform(results.begin(), results.begin() + entries, table.begin(), Expression::is_true);
  for (std::size_t i = 0; i < count; ++i) holds[i] = table[holds[i]];
  return true;
}

void RowExpression::test(std::uint64_t first, const std::byte* rows, std::size_t count,
                         std::uint8_t* holds) const {
  if (test_by_table(rows, count, holds)) return;
  std::array<double, most_block_rows> values;
  for (std::size_t done = 0; done < count; done += values.size()) {
    const std::size_t size = std::min(values.size(), count - done);
    evaluate(first + done, rows + done * row_bytes_, size, values.data());
    for (std::size_t i = 0; i < size; ++i) holds[done + i] = Expression::is_true(values[i]) ? 1 : 0;
  }
}

}  // namespace pointsweep
