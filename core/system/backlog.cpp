#include "core/system/backlog.h"

#include <tbb/task_group.h>

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <exception>
#include <mutex>
#include <utility>

#include "core/system/machine.h"
#include "core/system/trace.h"

namespace pointsweep {

struct Backlog::State {
  struct Item {
    Entry entry;
    bool is_done = false;
    std::exception_ptr failure;
  };

  State(const char* name, unsigned threads, std::uint64_t bytes)
      : loop(name),
        most_helpers(threads - 1),
        longest(std::min<std::uint64_t>(3 * std::uint64_t{most_helpers}, open_file_limit() / 8)),
        memory_bytes(bytes) {}

  /// Does the oldest work that nobody has taken, if there is one and memory for it.
  bool work(std::unique_lock<std::mutex>& lock) {
    if (started == items.size()) return false;
    Item& item = items[started];
    if (running > 0 && running_bytes + item.entry.bytes > memory_bytes) return false;
    ++started;
    ++running;
    running_bytes += item.entry.bytes;
    lock.unlock();
    try {
      const trace::Task task(loop);
      if (item.entry.work) item.entry.work();
    } catch (...) {
      item.failure = std::current_exception();
    }
    lock.lock();
    --running;
    running_bytes -= item.entry.bytes;
    item.is_done = true;
    changed.notify_all();
    return true;
  }

  void help() {
    std::unique_lock lock(mutex);
    while (work(lock)) {
    }
    --helpers;
  }

  /// Finishes entries until only `left` are, and then those that are ready.
  void reduce_to(std::uint64_t left) {
    std::unique_lock lock(mutex);
    while (!items.empty() && (items.size() > left || items.front().is_done)) {
      if (!items.front().is_done) {
        if (!work(lock)) changed.wait(lock);
        continue;
      }
      {
        const Item item = std::move(items.front());
        items.pop_front();
        --started;
        ++finished;
        lock.unlock();
        if (item.failure) std::rethrow_exception(item.failure);
        item.entry.finish();
      }
      lock.lock();
    }
  }

  const trace::Loop loop;
  const unsigned most_helpers;
  const std::uint64_t longest;
  const std::uint64_t memory_bytes;
  std::uint64_t added = 0;
  std::uint64_t finished = 0;

  std::mutex mutex;
  std::condition_variable changed;
  std::deque<Item> items;
  std::size_t started = 0;  // Of `items`.
  std::size_t running = 0;
  std::uint64_t running_bytes = 0;
  unsigned helpers = 0;
  // The owner may call from within a parallel loop that ends before the work does.
  tbb::task_group_context context{tbb::task_group_context::isolated};
  tbb::task_group group{context};
};

Backlog::Backlog(const char* name, unsigned threads, std::uint64_t memory_bytes)
    : state_(std::make_unique<State>(name, threads, memory_bytes)) {}

Backlog::~Backlog() {
  abandon();
  state_->group.wait();
}

void Backlog::add(Entry entry) {
  State& state = *state_;
  std::unique_lock lock(state.mutex);
  state.items.push_back({std::move(entry)});
  ++state.added;
  const bool needs_helper = state.helpers < state.most_helpers;
  if (needs_helper) ++state.helpers;
  lock.unlock();
  if (needs_helper) state.group.run([&state] { state.help(); });
  state.reduce_to(state.longest);
}

std::uint64_t Backlog::added() const {
  return state_->added;
}

std::uint64_t Backlog::finished() const {
  return state_->finished;
}

void Backlog::finish(std::uint64_t count) {
  if (count > finished()) state_->reduce_to(added() - count);
}

void Backlog::abandon() noexcept {
  State& state = *state_;
  std::unique_lock lock(state.mutex);
  state.started = state.items.size();
  state.changed.wait(lock, [&] { return state.running == 0; });
  const std::deque<State::Item> dropped = std::exchange(state.items, {});
  state.started = 0;
  state.finished = state.added;
  lock.unlock();
}

}  // namespace pointsweep
