#include <sys/resource.h>
#include <tbb/parallel_for.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <catch2/catch.hpp>
#include <chrono>
#include <thread>

#include "core/system/address_space.h"
#include "core/system/crew.h"
#include "core/system/machine.h"
#include "core/system/output_file.h"
#include "tests/support/file_runs.h"

namespace pointsweep::test {
namespace {

namespace fs = std::filesystem;
using Catch::Contains;
using Contents = std::map<std::string, std::string>;

CgroupLimits limits_of(const Contents& tree) {
  const TempFolder root;
  for (const auto& [path, text] : tree) {
    fs::create_directories(fs::path(root / path).parent_path());
    write_file(root / path, text);
  }
  return cgroup_limits(root.path());
}

void replace(const std::string& path, std::string_view text) {
  OutputFile file(path);
  file.write(text);
  file.commit();
}

/// Asks for a stop once it has been asked a few times.
struct Impatient final : Observer {
  bool cancelled() override { return ++asked > 2; }
  int asked = 0;
};

}  // namespace

TEST_CASE("a large buffer is charged in the system's own pages") {
  const auto page = static_cast<std::size_t>(getpagesize());
  MemoryBudget budget(smallest_budget);
  const std::uint64_t before = budget.available();
  {
    const Buffer<std::byte> buffer(mebibyte + 1, Charge{budget, "a test"});
    CHECK(before - budget.available() == mebibyte + page);
  }
  CHECK(budget.available() == before);

  auto* const block = static_cast<std::byte*>(map_aligned_memory(2 * mebibyte));
  REQUIRE(block != nullptr);
  CHECK(reinterpret_cast<std::uintptr_t>(block) % (2 * mebibyte) == 0);
  CHECK(std::count(block, block + 2 * mebibyte, std::byte{0}) == 2 * mebibyte);
  unmap_memory(block, 2 * mebibyte);
}

TEST_CASE("cgroup v2 limits are the tightest on the way to the root") {
  const Contents tree{
      {"proc/self/cgroup", "0::/jobs/night/step\n"},
      {"proc/self/mountinfo",
       "22 1 8:1 / / rw - ext4 /dev/sda rw\n30 22 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n"},
      {"sys/fs/cgroup/jobs/memory.max", "536870912\n"},
      {"sys/fs/cgroup/jobs/cpu.max", "max 100000\n"},
      {"sys/fs/cgroup/jobs/night/memory.max", "max\n"},
      {"sys/fs/cgroup/jobs/night/cpu.max", "250000 100000\n"},
      {"sys/fs/cgroup/jobs/night/step/memory.max", "4294967296\n"},
      {"sys/fs/cgroup/jobs/day/memory.max", "4096\n"}};
  CHECK(limits_of(tree).memory == 512 * mebibyte);
  CHECK(limits_of(tree).cores == 3U);
  Contents throttled = tree;
  throttled["sys/fs/cgroup/jobs/night/memory.high"] = "268435456\n";
  CHECK(limits_of(throttled).memory == 256 * mebibyte);
}

TEST_CASE("cgroup v1 limits are found on a host and in a container") {
  const std::string subtree = GENERATE("/", "/docker/abc");
  const std::string below = subtree == "/" ? "docker/abc/" : "";
  Contents tree{
      {"proc/self/cgroup", "5:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n1:name=systemd:/x\n0::/\n"},
      {"proc/self/mountinfo", "31 22 0:27 " + subtree + " /cg/mem rw - cgroup cgroup rw,memory\n32 22 0:28 " +
                                  subtree + " /cg/cpu rw - cgroup cgroup rw,cpu,cpuacct\n"},
      {"cg/mem/" + below + "memory.limit_in_bytes", "314572800\n"},
      {"cg/cpu/" + below + "cpu.cfs_quota_us", "50000\n"},
      {"cg/cpu/" + below + "cpu.cfs_period_us", "100000\n"}};
  CHECK(limits_of(tree).memory == 300 * mebibyte);
  CHECK(limits_of(tree).cores == 1U);

  tree["cg/mem/" + below + "memory.limit_in_bytes"] = "9223372036854771712\n";
  tree["cg/cpu/" + below + "cpu.cfs_quota_us"] = "-1\n";
  CHECK(!limits_of(tree).memory);
  CHECK(!limits_of(tree).cores);
  CHECK(!limits_of({}).memory);
}

TEST_CASE("the defaults follow the limits") {
  CHECK(default_memory_budget({.memory = 300 * mebibyte}) == 150 * mebibyte);
  CHECK(default_memory_budget({.memory = 80 * mebibyte}) == smallest_budget);
  CHECK(default_memory_budget({}) <= 1024 * mebibyte);
  CHECK(default_thread_count({.cores = 1}) == 1);
  CHECK(default_thread_count({.cores = 100'000}) == default_thread_count({}));

  rlimit before{};
  REQUIRE(getrlimit(RLIMIT_AS, &before) == 0);
  const rlimit tight{400 * mebibyte, before.rlim_max};
  setrlimit(RLIMIT_AS, &tight);
  const std::uint64_t budget = default_memory_budget({});
  rlimit granted{};
  getrlimit(RLIMIT_AS, &granted);
  setrlimit(RLIMIT_AS, &before);
  if (granted.rlim_cur == tight.rlim_cur) CHECK(budget == 200 * mebibyte);  // qemu-user ignores this limit.
}

TEST_CASE("an output has no name until it is committed") {
  const TempFolder folder;
  write_file(folder / "out", "old");
  fs::permissions(folder / "out", fs::perms(0640));
  {
    OutputFile abandoned(folder / "out");
    abandoned.write("never");
  }
  OutputFile file(folder / "out");
  file.write("few");
  file.overwrite(0, std::as_bytes(std::span("n", 1)));
  CHECK(contents_of(folder.path()) == Contents{{"out", "old"}});
  file.commit();
  CHECK(contents_of(folder.path()) == Contents{{"out", "new"}});
  CHECK(fs::status(folder / "out").permissions() == fs::perms(0640));
}

TEST_CASE("without unnamed files, temporaries are used, and only abandoned ones are cleaned up") {
  const TempFolder folder;
  const Interception interception;
  system_calls().open = [](const char* path, int flags, mode_t mode) {
    errno = EOPNOTSUPP;
    return (flags & O_TMPFILE) == O_TMPFILE ? -1 : Interception::real().open(path, flags, mode);
  };
  const std::string file = Temporary::file(folder.path(), "file").path();
  const std::string subfolder = Temporary::subfolder(folder.path()).path();
  write_file(file, "left by a killed run");
  fs::create_directory(subfolder);
  write_file(subfolder + "/0", "and its parked output");
  write_file(folder / ".pointsweep-notes.tmp", "a user's");

  OutputFile slow(folder / "slow");
  slow.write("1");
  CHECK(contents_of(folder.path()).size() == 2);
  replace(folder / "quick", "2");
  const File scratch = File::scratch(folder.path());
  slow.commit();
  CHECK(contents_of(folder.path()) ==
        Contents{{".pointsweep-notes.tmp", "a user's"}, {"quick", "2"}, {"slow", "1"}});
}

TEST_CASE("a temporary of another host, whose lock may not show, stays until it is a month old") {
  const TempFolder folder;
  const std::string name =
      GENERATE(".pointsweep-0123456789abcdef-0123456789abcdef.tmp", ".pointsweep-0123456789abcdef.tmp");
  write_file(folder / name, "half");
  for (const int days : {0, 29, 31}) {
    fs::last_write_time(folder / name, fs::file_time_type::clock::now() - std::chrono::days(days));
    remove_leftovers(folder.path());
    CHECK(fs::exists(folder / name) == (days < 30));
  }
}

TEST_CASE("all threads of a crew take part, also after a rest") {
  Crew crew(4);
  REQUIRE(crew.size() == 4);
  for (int round = 0; round < 3; ++round) {
    std::atomic<int> arrived{0};
    std::atomic<int> met{0};
    const auto meet = [&](int) {
      ++arrived;
      for (int waits = 0; arrived < 4 && waits < 30'000; ++waits)
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
      met += arrived == 4 ? 1 : 0;
    };
    crew.run([&] { tbb::parallel_for(0, 4, meet); });
    CHECK(met == 4);
    std::this_thread::sleep_for(std::chrono::milliseconds(200));
  }
}

TEST_CASE("links are written through, and devices in place") {
  const TempFolder folder;
  fs::create_directory(folder / "store");
  fs::create_symlink("store/real", folder / "link");
  for (const char* text : {"first", "second"}) {
    replace(folder / "link", text);
    CHECK(fs::is_symlink(folder / "link"));
    CHECK(read_file(folder / "store/real") == text);
  }
  CHECK(output_target("/dev/null").empty());
  CHECK(output_target("/dev/stdout").empty());
  CHECK_THAT(message_of<UsageError>([&] { replace(folder / "absent/out", ""); }), Contains("no folder"));
  CHECK_THAT(message_of<UsageError>([&] { replace(folder / "store", ""); }), Contains("is a folder"));
}

TEST_CASE("a FIFO carries every byte, and says when its reader has left") {
  const TempFolder folder;
  REQUIRE(mkfifo((folder / "pipe").c_str(), 0600) == 0);
  const std::string sent(3 * mebibyte, 'p');
  std::string received(sent.size() + 1, 0);
  std::thread reader([&] {
    received.resize(File::open(folder / "pipe").read(std::as_writable_bytes(std::span(received))));
  });
  replace(folder / "pipe", sent);
  reader.join();
  CHECK((received == sent));
  CHECK(fs::is_fifo(folder / "pipe"));

  std::optional<File> leaving = File::open(folder / "pipe");
  OutputFile file(folder / "pipe");
  leaving.reset();
  CHECK_THROWS_AS(file.write("more"), PipeClosed);
}

TEST_CASE("waiting for a pipe can be cancelled") {
  const TempFolder folder;
  REQUIRE(mkfifo((folder / "pipe").c_str(), 0600) == 0);
  Report report;
  Impatient observer;
  Monitor monitor(report, &observer);
  std::vector<std::byte> bytes(3 * mebibyte);
  SECTION("for a writer") {
    CHECK_THROWS_AS(File::open(folder / "pipe", &monitor).read(bytes), Cancelled);
  }
  SECTION("for a reader") {
    CHECK_THROWS_AS(OutputFile(folder / "pipe", &monitor), Cancelled);
  }
  SECTION("for room") {
    const File idle = File::open(folder / "pipe");
    CHECK_THROWS_AS(OutputFile(folder / "pipe", &monitor).write(bytes), Cancelled);
  }
}

}  // namespace pointsweep::test
