#include "stream/sweep/schedule.h"

#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <boost/heap/priority_queue.hpp>
#include <condition_variable>
#include <mutex>
#include <numeric>

#include "core/system/trace.h"
#include "pointsweep/error.h"
#include "stream/sweep/kd_heap.h"

namespace pointsweep {
namespace {

constexpr const char* purpose = "the sweep's schedule";
constexpr std::uint32_t none = ~std::uint32_t{0};
constexpr std::uint32_t tiles_expected = 256;

class Schedule {
 public:
  Schedule(const Course& course, Runtime& runtime)
      : course_(course),
        runtime_(runtime),
        order_(course.directory.size(), runtime.charge(purpose)),
        tiles_(course.directory.size(), runtime.charge(purpose)),
        links_(runtime.charge(purpose)),
        kd_heap_(course.directory, runtime.charge(purpose)),
        fifos_(course.stages + 1) {
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::sort(order_, {}, [&](std::uint32_t tile) { return course.reaches[tile]; });
    sample_.sweep = runtime.monitor.report().sweeps++;
  }

  /// Runs tasks until all are done, or another thread has failed.
  void serve(Worker& worker) {
    std::unique_lock lock(mutex_);
    while (!failed_ && released_ < tiles_.size()) {
      const std::uint32_t rank = admitted_;
      const std::optional<Task> task = take();
      if (!task) {
        ensure(running_ > 0, "the sweep is stuck");
        changed_.wait(lock);
        continue;
      }
      ++running_;
      const std::uint32_t first_near = near_;
      const std::uint32_t last_near = task->stage == 0 ? look_ahead(task->tile) : first_near;
      // No tile ahead can be released before this search has ended.
      lock.unlock();
      const auto read = carry_out(*task, first_near, last_near, worker);
      lock.lock();
      --running_;
      if (task->stage == 0) finish_search(rank, read);
      finish(*task);
      changed_.notify_all();
    }
  }

  void fail() {
    const std::lock_guard lock(mutex_);
    failed_ = true;
    changed_.notify_all();
  }

  std::uint64_t peak_active_points() const { return peak_active_; }

 private:
  struct Link {
    std::uint32_t tile;
    std::uint32_t next;
  };
  struct TileState {
    std::uint32_t done = 0;  // Stages.
    std::uint32_t first_link = none;
    std::uint32_t next_in_fifo = none;
    bool is_waiting = false;  // Retired, and neither queued nor running.
    std::uint32_t blocking_link = none;
  };
  struct Fifo {
    std::uint32_t head = none;
    std::uint32_t tail = none;
  };

  /// First brings in the tiles of some ranks ahead.
  std::span<const std::uint32_t> carry_out(Task task, std::uint32_t first_near, std::uint32_t last_near,
                                           Worker& worker) const {
    const trace::Task traced(loop_);
    for (std::uint32_t near = first_near; near < last_near; ++near) {
      if (near + tiles_expected < order_.size()) worker.expect(order_[near + tiles_expected]);
      worker.draw_in(order_[near]);
    }
    return worker.run(task);
  }

  std::uint64_t points_of(std::uint32_t tile) const { return course_.directory[tile].count; }

  /// Late stages go first, which keeps the window thin.
  std::optional<Task> take() {
    for (; deepest_ > 0; --deepest_) {
      Fifo& fifo = fifos_[deepest_];
      if (fifo.head != none) return Task{std::exchange(fifo.head, tiles_[fifo.head].next_in_fifo), deepest_};
    }
    if (admitted_ == order_.size()) return std::nullopt;
    const std::uint32_t tile = order_[admitted_++];
    sample_.admitted += points_of(tile);
    sample_.kd_heap += points_of(tile);
    peak_active_ = std::max(peak_active_, sample_.kd_heap + sample_.sorting_buffer + sample_.fifos);
    if (admitted_ % (order_.size() / 512 + 1) == 0) runtime_.monitor.sample(sample_);
    return Task{tile, 0};
  }

  /// Passes the tiles that a search of `tile` may read, but only a few at a time: a stray may read all.
  std::uint32_t look_ahead(std::uint32_t tile) {
    const double edge = course_.directory[tile].box.hi[course_.axis];
    const std::uint32_t limit = std::min(near_ + 3, course_.directory.size());
    while (near_ < limit && course_.reaches[order_[near_]] <= edge) ++near_;
    return near_;
  }

  void finish_search(std::uint32_t rank, std::span<const std::uint32_t> read) {
    const std::uint32_t tile = order_[rank];
    for (const std::uint32_t other : read) link(tile, other);
    sample_.kd_heap -= points_of(tile);
    sample_.sorting_buffer += points_of(tile);
    sorting_buffer_.push(rank);
    for (; !sorting_buffer_.empty() && sorting_buffer_.top() == in_order_; sorting_buffer_.pop()) {
      const std::uint32_t next = order_[in_order_++];
      sample_.sorting_buffer -= points_of(next);
      sample_.kd_heap += points_of(next);
      kd_heap_.insert(next, course_.directory[next].box.hi[course_.axis]);
    }
  }

  void finish(Task task) {
    TileState& state = tiles_[task.tile];
    ++state.done;
    if (task.stage == course_.stages) return release(task.tile);
    for (std::uint32_t at = state.first_link; at != none; at = links_[at].next) try_to_queue(links_[at].tile);
    if (task.stage > 0) return start_waiting(task.tile);
    const double plane = in_order_ < order_.size() ? course_.reaches[order_[in_order_]] : infinity;
    while (const auto retired = kd_heap_.retire_before(plane)) {
      sample_.kd_heap -= points_of(*retired);
      sample_.fifos += points_of(*retired);
      start_waiting(*retired);
    }
  }

  void start_waiting(std::uint32_t tile) {
    tiles_[tile].is_waiting = true;
    tiles_[tile].blocking_link = tiles_[tile].first_link;
    try_to_queue(tile);
  }

  void try_to_queue(std::uint32_t tile) {
    TileState& state = tiles_[tile];
    if (!state.is_waiting) return;
    std::uint32_t& at = state.blocking_link;
    while (at != none && tiles_[links_[at].tile].done >= state.done) at = links_[at].next;
    if (at != none) return;
    state.is_waiting = false;
    state.next_in_fifo = none;
    Fifo& fifo = fifos_[state.done];
    (fifo.head == none ? fifo.head : tiles_[fifo.tail].next_in_fifo) = tile;
    fifo.tail = tile;
    deepest_ = std::max(deepest_, state.done);
  }

  void link(std::uint32_t tile, std::uint32_t other) {
    for (std::uint32_t at = tiles_[tile].first_link, seen = 0; at != none && seen < 64;
         at = links_[at].next, ++seen) {
      if (links_[at].tile == other) return;
    }
    add_link(tile, other);
    add_link(other, tile);
  }

  void add_link(std::uint32_t from, std::uint32_t to) {
    if (free_link_ == none) {
      free_link_ = static_cast<std::uint32_t>(links_.size());
      links_.push_back({none, none});
    }
    const std::uint32_t at = std::exchange(free_link_, links_[free_link_].next);
    links_[at] = {to, std::exchange(tiles_[from].first_link, at)};
  }

  void release(std::uint32_t tile) {
    for (std::uint32_t at = std::exchange(tiles_[tile].first_link, none); at != none;) {
      at = std::exchange(links_[at].next, std::exchange(free_link_, at));
    }
    sample_.fifos -= points_of(tile);
    ++released_;
  }

  const Course& course_;
  Runtime& runtime_;
  const trace::Loop loop_{"sweep"};
  Buffer<std::uint32_t> order_;
  Buffer<TileState> tiles_;
  Buffer<Link> links_;
  std::uint32_t free_link_ = none;

  KdHeap kd_heap_;
  boost::heap::priority_queue<std::uint32_t, boost::heap::compare<std::greater<>>>
      sorting_buffer_;  // Of ranks.
  std::vector<Fifo> fifos_;
  std::uint32_t deepest_ = 0;  // No later FIFO holds a tile.

  std::uint32_t near_ = 0;  // Never below `admitted_`.
  std::uint32_t admitted_ = 0;
  std::uint32_t in_order_ = 0;
  std::uint32_t released_ = 0;
  std::uint32_t running_ = 0;
  bool failed_ = false;
  std::mutex mutex_;
  std::condition_variable changed_;
  SweepSample sample_;
  std::uint64_t peak_active_ = 0;
};

}  // namespace

void run_schedule(const Course& course, Runtime& runtime,
                  const std::function<std::unique_ptr<Worker>()>& make_worker) {
  Schedule schedule(course, runtime);
  tbb::parallel_for(0U, std::min(runtime.threads, course.directory.size()), [&](unsigned) {
    try {
      // A pass may use TBB itself; while it waits, its thread must not take up a second loop.
      tbb::this_task_arena::isolate([&] { schedule.serve(*make_worker()); });
    } catch (...) {
      schedule.fail();
      throw;
    }
  });
  Report& report = runtime.monitor.report();
  report.peak_active_points = std::max(report.peak_active_points, schedule.peak_active_points());
}

}  // namespace pointsweep
