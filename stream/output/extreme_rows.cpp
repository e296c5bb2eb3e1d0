#include "stream/output/extreme_rows.h"

#include <algorithm>
#include <array>
#include <string>

#include "stream/formats/common/colors.h"
#include "stream/formats/las/plan.h"
#include "stream/formats/las/repacker.h"

namespace pointsweep {
namespace {

/// One row each has the lowest value, the highest, a NaN, a fraction, and the most decimals.
constexpr std::size_t traits = 5;

}  // namespace

ExtremeRows::ExtremeRows(const OutputHeader& header, const Format& format, const WriteOptions& options,
                         Runtime& runtime)
    : row_bytes_(header.schema.row_bytes()), rows_(runtime.charge("the range of each column")) {
  std::vector<std::string> names;
  if (format.needs_bounds == las::needs_bounds) {
    const OutputHeader unbounded{header.schema, header.metadata, header.count, [] { return Box(); }};
    names = las::Planner(unbounded, las::Storage::plain, options, "", runtime.monitor).doubtful_fields();
  }
  if (has_colors(header.schema) && (format.color_depth != 0 || options.color_depth != 0))
    names.insert(names.end(), color_channels.begin(), color_channels.end());
  for (const Field& field : header.schema.fields()) {
    if (std::ranges::count(names, field.name) > 0) watched_.push_back({field, {}});
  }
}

void ExtremeRows::add(std::span<const std::byte> rows) {
  if (rows.empty() || watched_.empty()) return;
  if (rows_.empty()) {
    rows_.resize(traits * row_bytes_);
    for (std::size_t trait = 0; trait < traits; ++trait)
      std::copy_n(rows.data(), row_bytes_, &rows_[trait * row_bytes_]);
  }
  std::array<double, 512> block;
  const std::size_t count = rows.size() / row_bytes_;
  for (std::size_t first = 0; first < count; first += block.size()) {
    const std::span values(block.data(), std::min(block.size(), count - first));
    for (Watched& watched : watched_) {
      las::gather(watched.field, &rows[first * row_bytes_], row_bytes_, values);
      for (std::size_t i = 0; i < values.size(); ++i)
        see(watched, values[i], &rows[(first + i) * row_bytes_]);
    }
  }
}

void ExtremeRows::see(Watched& watched, double value, const std::byte* row) {
  const las::Extremes before = watched.seen;
  watched.seen.add(value);
  const las::Extremes& after = watched.seen;
  const std::array<bool, traits> is_new{after.lowest != before.lowest, after.highest != before.highest,
                                        after.has_nan != before.has_nan, after.whole != before.whole,
                                        after.decimals != before.decimals};
  const Field& field = watched.field;
  for (std::size_t trait = 0; trait < traits; ++trait) {
    if (is_new[trait])
      std::copy_n(row + field.position, size_of(field.type), &rows_[trait * row_bytes_ + field.position]);
  }
}

}  // namespace pointsweep
