#include "stream/align/row_samples.h"

#include <array>
#include <mutex>

#include "core/base/hash.h"
#include "core/storage/record_writer.h"
#include "stream/align/even_sample.h"
#include "stream/input/row_access.h"

namespace pointsweep {
namespace {
constexpr const char* purpose = "aligning";
}

RowSamples::RowSamples(const RowSource& rows, std::string_view where, Runtime& runtime)
    : rows_(rows),
      chosen_(RowExpression::choosing(where, Skips::withheld_and_noise, rows.schema(), rows.files())),
      runtime_(runtime) {}

void RowSamples::visit(const Motion& motion, const Region& region, const Take& take) const {
  runtime_.monitor.begin_phase("sample", rows_.size());
  visit_all_blocks(rows_, runtime_, [&](std::uint64_t first, const std::byte* rows, std::size_t count) {
    const BlockPositions positions(rows_.schema(), rows, count);
    std::array<std::uint8_t, most_block_rows> is_chosen;
    if (chosen_) chosen_->test(first, rows, count, is_chosen.data());
    std::vector<Ranked> taken;
    for (std::size_t i = 0; i < count; ++i) {
      const Vec3 point = motion(positions[i]);
      if ((!chosen_ || is_chosen[i] != 0) && is_finite(point) && (!region || region(point)))
        taken.push_back({point, scramble(first + i)});
    }
    runtime_.monitor.advance(count);
    take(taken);
  });
}

SpreadPoints RowSamples::spread(const std::function<void(const Take&)>& offer) const {
  EvenSample sample(capacity, runtime_.charge(purpose));
  std::mutex mutex;
  double seen = 0;
  offer([&](std::span<const Ranked> points) {
    const std::lock_guard lock(mutex);
    seen += static_cast<double>(points.size());
    for (const auto& [point, rank] : points) sample.add(point, rank);
  });
  SpreadPoints result{sample.take(), sample.side(), 0};
  thin_scan_lines(result.points);
  result.rows_per_point = seen / static_cast<double>(std::max<std::size_t>(result.points.size(), 1));
  return result;
}

SpreadPoints RowSamples::draw(const Motion& motion, const Region& region) const {
  return spread([&](const Take& take) { visit(motion, region, take); });
}

std::unique_ptr<Spool> RowSamples::extract(const Motion& motion, const Region& region) const {
  auto spool = std::make_unique<Spool>(runtime_, sizeof(Ranked));
  RecordWriter writer(*spool, runtime_.charge(purpose));
  std::mutex mutex;
  visit(motion, region, [&](std::span<const Ranked> points) {
    const std::lock_guard lock(mutex);
    for (const Ranked& point : points) store(writer.next(), point);
  });
  writer.flush();
  return spool;
}

SpreadPoints RowSamples::draw(const Spool& extract, const Region& region) const {
  return spread([&](const Take& take) {
    visit_all_blocks(extract, runtime_, [&](std::uint64_t, const std::byte* records, std::size_t count) {
      std::vector<Ranked> taken(count);
      std::memcpy(taken.data(), records, count * sizeof(Ranked));
      std::erase_if(taken, [&](const Ranked& entry) { return !region(entry.point); });
      take(taken);
    });
  });
}

}  // namespace pointsweep
