#include "stream/input/chosen_rows.h"

#include <algorithm>
#include <array>

#include "stream/input/row_access.h"

namespace pointsweep {

void append_chosen(const RowExpression& where, std::uint64_t first, std::span<const std::byte> rows,
                   std::size_t row_bytes, Buffer<std::byte>& chosen) {
  std::array<std::uint8_t, most_block_rows> holds{};
  while (!rows.empty()) {
    const std::size_t count = std::min(holds.size(), rows.size() / row_bytes);
    where.test(first, rows.data(), count, holds.data());
    for (std::size_t i = 0; i < count; ++i, rows = rows.subspan(row_bytes)) {
      if (holds[i] != 0) chosen.insert(chosen.end(), rows.data(), rows.data() + row_bytes);
    }
    first += count;
  }
}

ChosenRows::ChosenRows(const RowSource& all, std::string_view where, Runtime& runtime)
    : schema_(all.schema()), rows_(runtime, schema_.row_bytes()) {
  const RowExpression condition(where, schema_, all.files());
  const std::size_t row_bytes = schema_.row_bytes();
  const Charge charge = runtime.charge("the chosen points");
  Buffer<std::byte> chosen(charge);
  runtime.monitor.begin_phase("choose", all.size());
  for_each_block(all, 0, all.size(), charge,
                 [&](std::uint64_t first, const std::byte* rows, std::size_t count) {
                   append_chosen(condition, first, {rows, count * row_bytes}, row_bytes, chosen);
                   runtime.monitor.advance(count);
                   if (chosen.size() < 256 * kibibyte) return;
                   rows_.append(chosen);
                   chosen.clear();
                 });
  if (!chosen.empty()) rows_.append(chosen);
}

}  // namespace pointsweep
