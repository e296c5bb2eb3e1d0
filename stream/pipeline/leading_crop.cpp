#include "stream/pipeline/leading_crop.h"

#include <algorithm>

#include "stream/pipeline/selection.h"

namespace pointsweep {

Region region_to_read(const Chain& chain, Runtime& runtime) {
  const auto* crop = chain.empty() ? nullptr : dynamic_cast<const Cropping*>(chain.front().step.get());
  // `index` would not count the points that were left unread.
  if (crop == nullptr || !chain.front().where.empty() || std::ranges::any_of(chain, reads_index)) return {};
  return crop->region(runtime);
}

void count_as_cropped(std::uint64_t points, const Chain& chain, Report& report) {
  if (points == 0) return;
  report.points_in += points;
  const auto tally = std::ranges::find(report.tallies, chain.front().name, &Tally::step);
  if (tally != report.tallies.end()) tally->points += points;
}

}  // namespace pointsweep
