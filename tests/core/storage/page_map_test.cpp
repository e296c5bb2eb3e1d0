#include "core/storage/page_map.h"

#include <algorithm>
#include <catch2/catch.hpp>
#include <random>
#include <vector>

namespace pointsweep {
namespace {

/// The same map, a page at a time.
struct PlainMap {
  struct Page {
    bool taken = false;
    bool backed = false;

    bool is_spare() const { return backed && !taken; }
  };

  std::span<Page> operator[](const PageRun& run) { return std::span(pages).subspan(run.first, run.count); }

  std::uint64_t count(auto has) const { return std::ranges::count_if(pages, has); }

  /// The spare pages between each two taken ones, where there are any; the most first.
  std::vector<std::uint64_t> spare_by_gap() const {
    std::vector<std::uint64_t> gaps(1);
    for (const Page& page : pages) {
      if (page.taken) gaps.push_back(0);
      gaps.back() += page.is_spare() ? 1 : 0;
    }
    std::erase(gaps, 0);
    std::ranges::sort(gaps, std::greater());
    return gaps;
  }

  std::vector<Page> pages = std::vector<Page>(8000);
};

struct BothMaps {
  PageRun take(PageMap::Search search, std::uint64_t least, std::uint64_t most, bool is_written) {
    const PageRun run = map.take(search, least, most);
    REQUIRE((least <= run.count && run.count <= most));
    // Little is held at a time, so a file that grows this far does not reuse its pages.
    REQUIRE(run.last() <= plain.pages.size());
    REQUIRE(std::ranges::none_of(plain[run], &PlainMap::Page::taken));
    if (is_written) map.back(run);
    for (PlainMap::Page& page : plain[run]) page = {true, page.backed || is_written};
    peak = std::max(peak, plain.count(&PlainMap::Page::backed));
    return run;
  }

  void free(const PageRun& run) {
    map.free(run);
    for (PlainMap::Page& page : plain[run]) page.taken = false;
  }

  /// Returns how many pages each run gave back.
  std::vector<std::uint64_t> give_back(std::uint64_t spare, std::uint64_t longest, std::size_t most_runs) {
    std::vector<PageMap::SpareRun> room(most_runs);
    std::vector<std::uint64_t> given;
    for (const PageMap::SpareRun& run : map.take_spare(spare, longest, room)) {
      REQUIRE(run.count <= longest);
      REQUIRE((plain[run].front().backed && plain[run].back().backed));
      REQUIRE(std::ranges::none_of(plain[run], &PlainMap::Page::taken));
      given.push_back(std::ranges::count_if(plain[run], &PlainMap::Page::backed));
      map.unback(run);
      map.free(run);
      std::ranges::fill(plain[run], PlainMap::Page{});
    }
    return given;
  }

  MemoryBudget budget{smallest_budget};
  PageMap map{Charge{budget, "the test"}};
  PlainMap plain;
  std::uint64_t peak = 0;
};

}  // namespace

TEST_CASE_METHOD(BothMaps, "the page map agrees with a plain list of pages") {
  std::mt19937 random(GENERATE(1, 2, 3));
  std::vector<PageRun> held(30);
  for (int round = 0; round < 2000; ++round) {
    PageRun& run = held[random() % held.size()];
    free(run);
    const std::uint64_t least = 1 + random() % 70;
    run = random() % 2 == 0 ? take(PageMap::Search::short_runs, least, least, true)
                            : take(PageMap::Search::long_runs, least, 3 * least, random() % 2 == 0);
    if (round % 50 == 0) give_back(random() % 300, 1 + random() % 100, 4);
    if (round % 50 == 25) {
      const std::uint64_t wanted = 1 + random() % 500;
      const std::size_t most_runs = 1 + random() % 12;
      std::vector<std::uint64_t> best = plain.spare_by_gap();
      std::size_t runs = 0;
      for (std::uint64_t total = 0; runs < std::min(most_runs, best.size()) && total < wanted; ++runs)
        total += best[runs];
      best.resize(runs);
      REQUIRE(give_back(wanted, plain.pages.size(), most_runs) == best);
    }
    REQUIRE(map.taken_pages() == plain.count(&PlainMap::Page::taken));
    REQUIRE(map.spare_pages() == plain.count(&PlainMap::Page::is_spare));
    REQUIRE(map.peak_backed_pages() == peak);
  }
}

}  // namespace pointsweep
