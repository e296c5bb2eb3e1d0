#include "core/system/backlog.h"

#include <algorithm>
#include <atomic>
#include <catch2/catch.hpp>
#include <numeric>
#include <stdexcept>
#include <thread>
#include <vector>

#include "core/system/crew.h"

namespace pointsweep::test {

TEST_CASE("a backlog finishes in order, and works within its memory") {
  const unsigned threads = GENERATE(1U, 8U);
  constexpr int entries = 500;
  std::vector<int> results(entries);
  std::vector<int> finished;
  std::atomic<int> running = 0;
  std::atomic<bool> was_crowded = false;
  Crew(threads).run([&] {
    Backlog backlog("test", threads, 300);
    for (int number = 0; number < entries; ++number) {
      const auto work = [&, number] {
        if (++running > 3) was_crowded = true;
        std::this_thread::yield();
        results[number] = number;
        --running;
      };
      backlog.add({work, [&, number] { finished.push_back(results[number]); }, 100});
    }
    backlog.finish_all();
  });
  std::vector<int> expected(entries);
  std::iota(expected.begin(), expected.end(), 0);
  CHECK(finished == expected);
  CHECK_FALSE(was_crowded);
}

TEST_CASE("a backlog throws the first failure, after the entries before it") {
  int finished = 0;
  const auto fill = [&] {
    Backlog backlog("test", 8, 1);
    for (int number = 0; number < 100; ++number) {
      const auto work = [number] {
        if (number >= 40) throw std::runtime_error(std::to_string(number));
      };
      backlog.add({work, [&] { ++finished; }});
    }
    backlog.finish_all();
  };
  CHECK_THROWS_WITH(Crew(8).run(fill), "40");
  CHECK(finished == 40);
}

}  // namespace pointsweep::test
