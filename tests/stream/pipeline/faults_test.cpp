#include <atomic>
#include <catch2/catch.hpp>
#include <cstring>
#include <set>
#include <thread>

#include "core/base/hash.h"
#include "core/system/output_file.h"
#include "core/system/temporary.h"
#include "tests/support/clouds.h"
#include "tests/support/file_runs.h"

namespace pointsweep::test {
namespace {

namespace fs = std::filesystem;
using Catch::Contains;
using Contents = std::map<std::string, std::string>;

/// A small run that goes through scratch, with an old output in its way.
struct Job {
  Job(const std::vector<std::string>& inputs, const std::string& output, std::vector<std::string> chain)
      : files{.output = out / output}, steps(std::move(chain)) {
    for (const std::string& name : inputs) {
      files.inputs.push_back(in / name);
      save(in / name, Table::of(synthetic("torus", 160 / inputs.size(), files.inputs.size(), 0.004)));
    }
    before[output.empty() ? inputs.back() : output] = "the old output";
    if (output.empty()) before[inputs.front()] = "another old output";
    reset();
    run();
    after = contents_of(out.path());
    REQUIRE((after != before));
    reset();
  }

  Report run(Observer* observer = nullptr) const {
    return run_files(files, steps, {.tile_points = 64, .bucket_points = 100, .fan_out = 2, .cache_bytes = 0},
                     observer);
  }

  void reset() const {
    for (const auto& entry : contents_of(out.path())) fs::remove_all(out / entry.first);
    for (const auto& [name, bytes] : before) write_file(out / name, bytes);
  }

  /// Checks that the run either fails and changes nothing, or gives its usual result. Returns the error.
  std::string check_all_or_nothing(const std::string& error) const {
    INFO(error);
    const Contents found = contents_of(out.path());
    REQUIRE((found == (error.empty() ? after : before)));
    if (error.empty()) reset();
    return error;
  }

  TempFolder in;
  TempFolder out;
  Files files;
  std::vector<std::string> steps;
  Contents before;
  Contents after;
};

/// Calls `test` for jobs that between them use every way in and out.
void for_each_job(const std::function<void(const Job&)>& test) {
  SECTION("a file to a file") {
    test(Job({"a.ply"}, "out.ply", {"normals"}));
  }
  SECTION("staged and compressed") {
    test(Job({"a.laz.gz", "b.xyz"}, "out.las.gz", {"outliers"}));
  }
  SECTION("to a folder") {
    test(Job({"a.ply", "b.pcd", "c.laz"}, "", {}));
  }
}

std::set<std::string_view> calls_of(const Job& job) {
  std::mutex mutex;
  std::set<std::string_view> calls;
  const Interception interception([&](std::string_view call) {
    const std::lock_guard lock(mutex);
    calls.insert(call);
    return 0;
  });
  job.run();
  job.reset();
  return calls;
}

/// Fails the `n`th call of one kind; a disk that is full for one write stays so. Returns the run's error,
/// empty if it succeeded, or nothing if it made fewer such calls.
std::optional<std::string> run_failing(const Job& job, std::string_view kind, std::int64_t n, int cause) {
  std::atomic<std::int64_t> calls{0};
  const Interception interception([&](std::string_view call) {
    const std::int64_t turn = call == kind ? calls++ : -1;
    if (turn == n || (turn > n && cause == ENOSPC && call.ends_with("write"))) return cause;
    return call == "fsync" ? Interception::pretend : 0;
  });
  std::string error = message_of<ResourceError>([&] { job.run(); });
  if (calls > n) return error;
  job.reset();
  return std::nullopt;
}

template <auto entry, class Bytes, class... Offset>
void stutter() {
  system_calls().*entry = [](int file, Bytes bytes, std::size_t count, Offset... offset) -> ssize_t {
    static std::atomic<std::uint64_t> turn{0};
    return (Interception::real().*entry)(file, bytes, 1 + scramble(turn++) % count, offset...);
  };
}

/// Acts once, when the run polls for the `turn`th time.
struct Meddler final : Observer {
  bool cancelled() override { return turn-- == 0 && act(); }

  std::int64_t turn = 0;
  std::function<bool()> act;
};

}  // namespace

TEST_CASE("the Nth system call of each kind fails, for every N") {
  const std::set<std::string_view> vital{"pread", "write",  "pwrite",   "fsync",
                                         "link",  "rename", "exchange", "mkdir"};
  const std::set<std::string_view> takes_space{"open", "write", "pwrite", "fsync", "link", "rename", "mkdir"};
  for_each_job([&](const Job& job) {
    const std::set<std::string_view> calls = calls_of(job);
    for (const char* call : {"pread", "write", "pwrite", "fsync", "link", "rename"})
      CHECK(calls.contains(call));
    for (const std::string_view call : calls) {
      for (const int cause : {EIO, ENOSPC}) {
        if (cause == ENOSPC && !takes_space.contains(call)) continue;
        for (std::int64_t n = 0; const auto error = run_failing(job, call, n, cause); ++n) {
          INFO(call << " number " << n << ": " << std::strerror(cause));
          // If cleaning up is what failed, it falls to the next run.
          if (error->empty() && (call == "remove" || call == "open" || call == "getdents"))
            remove_leftovers(job.out.path());
          job.check_all_or_nothing(*error);
          if (vital.contains(call) || !error->empty()) REQUIRE_THAT(*error, Contains(std::strerror(cause)));
        }
      }
    }
  });
}

TEST_CASE("the Nth memory reservation fails, for every N") {
  for_each_job([](const Job& job) {
    std::int64_t n = 0;
    for (;; ++n) {
      INFO("reservation " << n);
      std::atomic<std::int64_t> reservations{0};
      MemoryBudget::set_fault_hook([&] { return reservations++ == n; });
      const std::string error = message_of<ResourceError>([&] { job.run(); });
      MemoryBudget::set_fault_hook({});
      job.check_all_or_nothing(error);
      if (reservations <= n) break;
      REQUIRE_THAT(error, Contains("not enough memory for") && Contains("--memory"));
    }
    CHECK(n > 10);
  });
}

TEST_CASE("a run that is cancelled at its Nth poll leaves the old output") {
  for_each_job([](const Job& job) {
    for (std::int64_t n = 0;; ++n) {
      INFO("poll " << n);
      Meddler meddler;
      meddler.turn = n;
      meddler.act = [] { return true; };
      const bool finished =
          job.check_all_or_nothing(message_of<Cancelled>([&] { job.run(&meddler); })).empty();
      REQUIRE(finished == (meddler.turn >= 0));
      if (finished) break;
    }
  });
}

TEST_CASE("short and interrupted calls change nothing") {
  for_each_job([](const Job& job) {
    std::atomic<std::uint64_t> calls{0};
    SECTION("interrupted") {
      const Interception interception(
          [&](std::string_view) { return scramble(calls++) % 2 == 0 ? EINTR : 0; });
      job.run();
    }
    SECTION("short") {
      const Interception interception;
      stutter<&SystemCalls::pread, void*, off_t>();
      stutter<&SystemCalls::write, const void*>();
      stutter<&SystemCalls::pwrite, const void*, off_t>();
      job.run();
    }
    CHECK((contents_of(job.out.path()) == job.after));
  });
}

TEST_CASE("a bit that flips in the Nth write to scratch is an error, never a wrong point") {
  const Job job({"a.ply.gz"}, "out.ply", {"normals"});
  static std::atomic<std::int64_t> countdown;
  const Interception interception;
  system_calls().pwrite = [](int file, const void* from, std::size_t count, off_t offset) {
    std::string bytes(static_cast<const char*>(from), count);
    if (countdown-- == 0) bytes[5] ^= 1;
    return Interception::real().pwrite(file, bytes.data(), count, offset);
  };
  std::int64_t noticed = 0;
  for (std::int64_t n = 0; n == 0 || countdown < 0; ++n) {
    countdown = n;
    const std::string error = job.check_all_or_nothing(message_of<ResourceError>([&] { job.run(); }));
    if (error.empty()) continue;  // That page was never read.
    ++noticed;
    REQUIRE_THAT(error, Contains("checksum"));
  }
  CHECK(noticed > 5);
}

TEST_CASE("a damaged scratch copy of a compressed input is an error") {
  const Job job({"a.las.gz"}, "out.ply", {});
  const Interception interception;
  system_calls().write = [](int file, const void* from, std::size_t count) {
    std::string bytes(static_cast<const char*>(from), count);
    if (bytes.starts_with("LASF")) bytes.back() ^= 1;
    return Interception::real().write(file, bytes.data(), count);
  };
  CHECK_THAT(job.check_all_or_nothing(message_of<ResourceError>([&] { job.run(); })), Contains("checksum"));
}

TEST_CASE("an input that changes at the Nth poll is an error") {
  const std::string name = GENERATE("a.ply", "a.laz");
  const std::string change = GENERATE("overwritten", "cut", "removed");
  const Job job({name}, "out.ply", {"normals"});
  const std::string& path = job.files.inputs[0];
  const std::string original = read_file(path);
  std::int64_t noticed = 0;
  for (std::int64_t n = 2;; ++n) {
    INFO(name << " " << change << " at poll " << n);
    write_file(path, original);
    fs::last_write_time(path, fs::last_write_time(path) - std::chrono::hours(1));
    Meddler meddler;
    meddler.turn = n;
    meddler.act = [&] {
      if (change == "overwritten")
        write_file(path, original.substr(0, 900).append(original.size() - 900, 'A'));
      if (change == "cut") fs::resize_file(path, 900);
      if (change == "removed") fs::remove(path);
      return false;
    };
    const std::string error = job.check_all_or_nothing(message_of<InputError>([&] { job.run(&meddler); }));
    if (meddler.turn >= 0) break;
    REQUIRE_THAT(error, Contains(name) && Contains("changed"));
    ++noticed;
  }
  CHECK(noticed > 5);
}

TEST_CASE("an error that only a background sync sees still fails the output") {
  const TempFolder folder;
  std::atomic<int> syncs{0};
  const Interception failing_once(
      [&](std::string_view call) { return call == "fsync" && syncs++ == 0 ? EIO : 0; });
  OutputFile output(folder / "large");
  output.write(std::string(40 * mebibyte, 'x'));
  while (syncs == 0) std::this_thread::yield();
  CHECK_THROWS_AS(output.commit(), ResourceError);
  CHECK(contents_of(folder.path()).empty());
}

}  // namespace pointsweep::test
