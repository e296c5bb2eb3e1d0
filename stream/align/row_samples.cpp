#include "stream/align/row_samples.h"

#include <array>
#include <mutex>

#include "core/base/hash.h"
#include "stream/align/even_sample.h"
#include "stream/input/row_access.h"

namespace pointsweep {

RowSamples::RowSamples(const RowSource& rows, std::string_view where, Runtime& runtime)
    : rows_(rows),
      chosen_(RowExpression::choosing(where, Skips::withheld_and_noise, rows.schema(), rows.files())),
      runtime_(runtime) {}

SpreadPoints RowSamples::draw(const Motion& motion, const Region& region) const {
  runtime_.monitor.begin_phase("sample", rows_.size());
  EvenSample sample(capacity, runtime_.charge("aligning"));
  std::mutex mutex;
  std::uint64_t seen = 0;
  visit_all_blocks(rows_, runtime_, [&](std::uint64_t first, const std::byte* rows, std::size_t count) {
    const BlockPositions positions(rows_.schema(), rows, count);
    std::array<std::uint8_t, most_block_rows> is_chosen;
    if (chosen_) chosen_->test(first, rows, count, is_chosen.data());
    std::vector<std::pair<Vec3, std::uint64_t>> taken;
    for (std::size_t i = 0; i < count; ++i) {
      const Vec3 point = motion(positions[i]);
      if ((!chosen_ || is_chosen[i] != 0) && is_finite(point) && (!region || region(point)))
        taken.emplace_back(point, scramble(first + i));
    }
    runtime_.monitor.advance(count);
    const std::lock_guard lock(mutex);
    seen += taken.size();
    for (const auto& [point, rank] : taken) sample.add(point, rank);
  });
  SpreadPoints result{sample.take(), sample.side(), 0};
  result.rows_in_cube =
      static_cast<double>(seen) / static_cast<double>(std::max<std::size_t>(result.points.size(), 1));
  thin_scan_lines(result.points);
  return result;
}

}  // namespace pointsweep
