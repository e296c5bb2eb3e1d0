#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "core/system/memory.h"

namespace pointsweep {

/// Consecutive pages of a file.
struct PageRun {
  std::uint64_t first = 0;
  std::uint64_t count = 0;

  std::uint64_t last() const { return first + count; }
};

/// Which pages of a sparse file are *taken*, and which are *backed* by disk space. One that is backed and
/// not taken is *spare*.
class PageMap {
 public:
  /// Each keeps its own place in the file, so that a search for a long run does not carry the other past
  /// the gaps that it could use.
  enum class Search : std::uint8_t { short_runs, long_runs };

  struct SpareRun : PageRun {
    std::uint64_t spare = 0;
  };

  explicit PageMap(Charge charge) : groups_(charge) {}

  /// Takes the next `least` or more free pages in a row, up to `most`. The file grows if it has none.
  PageRun take(Search search, std::uint64_t least, std::uint64_t most);
  /// Takes the free runs that have the most spare pages, best first, until they have `spare` together or
  /// fill `room`, and returns that part of it. None starts or ends with a hole, or is longer than `longest`.
  std::span<SpareRun> take_spare(std::uint64_t spare, std::uint64_t longest, std::span<SpareRun> room);
  void free(PageRun run);
  /// These change pages that are taken.
  void back(PageRun run);
  void unback(PageRun run);

  std::uint64_t taken_pages() const { return taken_; }
  std::uint64_t spare_pages() const { return spare_; }
  std::uint64_t peak_backed_pages() const { return peak_backed_; }

 private:
  /// The state of 64 consecutive pages, a bit each.
  struct Group {
    std::uint64_t taken = 0;
    std::uint64_t backed = 0;
  };
  struct Cursor {
    std::uint64_t page = 0;
    std::uint64_t freed_since_rewind = 0;
  };

  template <class Visit>
  void for_each_group(PageRun run, Visit visit);
  template <class Bits>
  std::uint64_t find(std::uint64_t from, std::uint64_t limit, Bits bits_of) const;
  std::uint64_t end() const { return groups_.size() * 64; }
  SpareRun spare_run_at(std::uint64_t first, std::uint64_t longest);
  void mark_taken(PageRun run);

  Buffer<Group> groups_;
  std::array<Cursor, 2> cursors_;
  std::uint64_t taken_ = 0;
  std::uint64_t spare_ = 0;
  std::uint64_t backed_ = 0;
  std::uint64_t peak_backed_ = 0;
};

}  // namespace pointsweep
