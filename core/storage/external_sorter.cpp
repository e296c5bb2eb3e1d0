#include "core/storage/external_sorter.h"

#include <atomic>
#include <boost/heap/d_ary_heap.hpp>
#include <cstring>
#include <deque>
#include <mutex>
#include <optional>
#include <vector>

#include "core/storage/spool.h"
#include "pointsweep/error.h"

namespace pointsweep {
namespace {

using Order = RecordSorter::Order;

constexpr std::uint64_t block_bytes = 32 * kibibyte;  // What a merge reads of one run at a time.
constexpr std::uint64_t blob_bytes = 256 * kibibyte;
constexpr std::uint64_t longest_run_bytes = 16 * mebibyte;  // Longer ones would delay cancelling.
constexpr std::uint64_t widest_merge = 1024;

/// The most bytes of whole records that `bytes` holds, but one record at the least.
std::size_t whole_records(std::uint64_t bytes, const Order& order) {
  return std::max<std::uint64_t>(bytes / order.record_bytes, 1) * order.record_bytes;
}

struct Run {
  std::unique_ptr<Spool> records;
  std::uint64_t level = 0;  ///< The merges that its records have been through.
};

/// Takes over some runs, and yields their records in order.
class Merge {
 public:
  Merge(Runtime& runtime, const Order& order, std::span<Run> runs)
      : order_(order),
        block_bytes_(whole_records(block_bytes, order)),
        blocks_(runs.size() * block_bytes_, runtime.charge("merging sorted runs")),
        output_(whole_records(blob_bytes, order), runtime.charge("merging sorted runs")),
        queue_(Later{order.less}) {
    for (Run& run : runs) {
      level_ = std::max(level_, run.level + (runs.size() > 1 ? 1 : 0));
      sources_.push_back({std::move(run.records)});
      load(sources_.size() - 1);
    }
  }

  std::uint64_t level() const { return level_; }

  std::span<const std::byte> next_block() {
    std::size_t filled = 0;
    while (filled < output_.size() && !queue_.empty()) {
      Head head = queue_.top();
      queue_.pop();
      // Runs often lie apart, so one is followed for as long as it stays ahead.
      const std::byte* start = head.record;
      const std::byte* block_end = sources_[head.source].block_end;
      const std::byte* end = start + std::min<std::size_t>(block_end - start, output_.size() - filled);
      do {
        head.record += order_.record_bytes;
      } while (head.record != end && (queue_.empty() || order_.less(head.record, queue_.top().record)));
      std::memcpy(output_.data() + filled, start, head.record - start);
      filled += head.record - start;
      if (head.record == block_end) {
        load(head.source);
      } else {
        queue_.push(head);
      }
    }
    return {output_.data(), filled};
  }

 private:
  struct Source {
    std::unique_ptr<Spool> records;
    std::uint64_t loaded = 0;
    const std::byte* block_end = nullptr;
  };
  struct Head {
    const std::byte* record;
    std::size_t source;
  };
  struct Later {
    decltype(Order::less) less;
    bool operator()(const Head& a, const Head& b) const { return less(b.record, a.record); }
  };

  /// Queues the next block of a run, if it has one.
  void load(std::size_t number) {
    Source& source = sources_[number];
    const std::uint64_t count =
        std::min<std::uint64_t>(source.records->size() - source.loaded, block_bytes_ / order_.record_bytes);
    if (count == 0) return;
    const std::span block(blocks_.data() + number * block_bytes_, count * order_.record_bytes);
    source.records->read(source.loaded, block);
    source.records->consume(source.loaded, count);
    source.loaded += count;
    source.block_end = block.data() + block.size();
    queue_.push({block.data(), number});
  }

  Order order_;
  std::size_t block_bytes_;
  Buffer<std::byte> blocks_;
  Buffer<std::byte> output_;
  std::vector<Source> sources_;
  boost::heap::d_ary_heap<Head, boost::heap::arity<2>, boost::heap::compare<Later>> queue_;
  std::uint64_t level_ = 0;
};

/// Records on their way to a run. There is one for each thread, so that runs are sorted in parallel.
struct Bucket {
  explicit Bucket(Charge charge) : records(charge) {}

  std::mutex mutex;
  Buffer<std::byte> records;
};

}  // namespace

struct RecordSorter::State {
  State(Runtime& owner, std::uint64_t memory_bytes, Order record_order)
      : runtime(owner),
        order(std::move(record_order)),
        bucket_bytes(whole_records(std::min(memory_bytes / owner.threads, longest_run_bytes), order)),
        fan_in(std::min((memory_bytes - blob_bytes) / whole_records(block_bytes, order), widest_merge)),
        runs(owner.charge("the list of sorted runs")) {
    const Tuning& tuning = runtime.tuning;
    if (tuning.bucket_points != 0) {
      bucket_bytes = std::min(bucket_bytes, tuning.bucket_points * order.record_bytes);
    }
    if (tuning.fan_out != 0) fan_in = std::min<std::size_t>(fan_in, tuning.fan_out);
    fan_in = std::max<std::size_t>(fan_in, 2);
    for (unsigned i = 0; i < runtime.threads; ++i) buckets.emplace_back(runtime.charge("sorting"));
  }

  /// Locks a bucket, an idle one if there is any.
  Bucket& lock_bucket() {
    for (Bucket& bucket : buckets) {
      if (bucket.mutex.try_lock()) return bucket;
    }
    buckets.front().mutex.lock();
    return buckets.front();
  }

  void make_run(Buffer<std::byte>& records) {
    if (records.empty()) return;
    order.sort(records.data(), records.size() / order.record_bytes);
    Run run{std::make_unique<Spool>(runtime, order.record_bytes)};
    const std::size_t step = whole_records(blob_bytes, order);
    for (std::size_t at = 0; at < records.size(); at += step) {
      run.records->append(std::span(records).subspan(at, std::min(step, records.size() - at)));
    }
    records.clear();
    runtime.monitor.advance(0);
    const std::lock_guard lock(runs_mutex);
    runs.push_back(std::move(run));
  }

  /// Merges the oldest runs, and no more of them than it must, until one merge can take the rest.
  void start_reading() {
    std::size_t first = 0;
    while (runs.size() - first > fan_in) {
      const std::size_t count = std::min(fan_in, runs.size() - first - fan_in + 1);
      Merge part(runtime, order, std::span(runs).subspan(first, count));
      first += count;
      Run merged{std::make_unique<Spool>(runtime, order.record_bytes), part.level()};
      for (auto block = part.next_block(); !block.empty(); block = part.next_block()) {
        merged.records->append(block);
        runtime.monitor.advance(0);
      }
      runs.push_back(std::move(merged));
    }
    merge.emplace(runtime, order, std::span(runs).subspan(first));
    runs.clear();
    std::uint64_t& deepest = runtime.monitor.report().sort_levels;
    deepest = std::max(deepest, merge->level());
  }

  Runtime& runtime;
  Order order;
  std::size_t bucket_bytes;
  std::size_t fan_in;
  std::atomic<std::uint64_t> size{0};
  std::deque<Bucket> buckets;  // Empty once closed.
  std::mutex runs_mutex;
  Buffer<Run> runs;
  std::optional<Merge> merge;
};

RecordSorter::RecordSorter(Runtime& runtime, std::uint64_t memory_bytes, Order order)
    : state_(std::make_unique<State>(runtime, std::max(memory_bytes, mebibyte), std::move(order))) {}

RecordSorter::~RecordSorter() = default;

void RecordSorter::add(std::span<const std::byte> records) {
  State& state = *state_;
  ensure(!state.buckets.empty(), "records are added to a closed sorter");
  if (records.empty()) return;
  state.size += records.size() / state.order.record_bytes;
  Bucket& bucket = state.lock_bucket();
  const std::lock_guard lock(bucket.mutex, std::adopt_lock);
  bucket.records.reserve(state.bucket_bytes);
  while (!records.empty()) {
    const std::size_t held = bucket.records.size();
    const std::size_t taken = std::min(records.size(), state.bucket_bytes - held);
    bucket.records.resize(held + taken);
    std::memcpy(bucket.records.data() + held, records.data(), taken);
    records = records.subspan(taken);
    if (held + taken == state.bucket_bytes) state.make_run(bucket.records);
  }
}

std::uint64_t RecordSorter::size() const {
  return state_->size;
}

void RecordSorter::close() {
  for (Bucket& bucket : state_->buckets) state_->make_run(bucket.records);
  state_->buckets.clear();
}

std::span<const std::byte> RecordSorter::next_block() {
  close();
  if (!state_->runs.empty()) state_->start_reading();
  if (!state_->merge) return {};
  state_->runtime.monitor.advance(0);
  const std::span<const std::byte> block = state_->merge->next_block();
  if (!block.empty()) return block;
  state_->merge.reset();
  return {};
}

}  // namespace pointsweep
