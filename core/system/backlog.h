#pragma once

#include <cstdint>
#include <functional>
#include <memory>

namespace pointsweep {

/// Work that other threads do while its owner goes on, and that the owner then finishes in the order in which
/// it was added. One thread at a time calls it. What a work throws is thrown in place of its finish.
class Backlog {
 public:
  struct Entry {
    std::function<void()> work;    ///< On any thread; may be empty.
    std::function<void()> finish;  ///< Within a call of the owner's. It does not call the backlog.
    std::uint64_t bytes = 0;       ///< The working memory that `work` takes while it runs.
  };

  /// Works run together only as far as `memory_bytes` allows. `name` is a literal, for the trace.
  Backlog(const char* name, unsigned threads, std::uint64_t memory_bytes);
  /// Abandons what is left.
  ~Backlog();

  /// Finishes the entries that are ready, and more if there are too many. An entry may hold a file open.
  void add(Entry entry);
  /// How many entries were added, and how many of them are finished.
  std::uint64_t added() const;
  std::uint64_t finished() const;
  /// Finishes the first `count` entries of all, and works meanwhile.
  void finish(std::uint64_t count);
  void finish_all() { finish(added()); }
  /// Waits for the works that are running, and drops all entries.
  void abandon() noexcept;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace pointsweep
