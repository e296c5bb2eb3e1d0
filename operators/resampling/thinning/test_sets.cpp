#include "operators/resampling/thinning/test_sets.h"

#include <algorithm>
#include <numeric>

#include "core/storage/record_writer.h"
#include "operators/common/messages.h"

namespace pointsweep::thinning {
namespace {

constexpr std::uint64_t window_points = 4096;
/// Reading over so many unwanted points costs less than a second read.
constexpr std::uint64_t longest_skip = 128;

}  // namespace

TestSets TestSets::file(Runtime& runtime, TestSorter& sorter, Cloud& cloud) {
  auto points = std::make_shared<Spool>(runtime, sizeof(TestPoint));
  RecordWriter writer(*points, runtime.charge("thinning's test sets"));
  Mailbox<Range> ranges(runtime);
  Outbox outbox(ranges);
  Range range;
  for (const TestPoint* test = sorter.peek(); test != nullptr;) {
    const std::uint64_t owner = test->owner;
    for (range.first = range.last; test != nullptr && test->owner == owner; test = sorter.peek()) {
      store(writer.next(), *test);
      ++range.last;
      sorter.pop();
    }
    outbox.add({owner, range});
  }
  writer.flush();
  outbox.flush();
  return {&runtime.monitor, points, ranges.deliver(cloud, {})};
}

TestReader::TestReader(const TestSets& sets, const Batch& batch)
    : sets_(sets), ranges_(sets.ranges ? batch.in(*sets.ranges) : nullptr), order_(batch.size()) {
  std::iota(order_.begin(), order_.end(), batch.first());
  if (ranges_ == nullptr) return;
  const auto owners =
      std::partition(order_.begin(), order_.end(), [&](std::uint32_t i) { return ranges_[i].last == 0; });
  std::ranges::sort(owners, order_.end(), {}, [&](std::uint32_t i) { return ranges_[i].first; });
}

void TestReader::load(std::uint64_t first) {
  std::uint64_t last = ranges_[point()].last;
  for (std::size_t later = visited_; later < order_.size() && last - first < window_points; ++later) {
    const TestSets::Range& range = ranges_[order_[later]];
    if (range.first - last > longest_skip) break;
    last = range.last;
  }
  window_first_ = first;
  window_.resize(std::min(last - first, window_points));
  if (window_.size() == window_points) sets_.monitor->advance(0);
  sets_.points->read(first, std::as_writable_bytes(std::span(window_)));
}

}  // namespace pointsweep::thinning
