#include <atomic>
#include <catch2/catch.hpp>
#include <filesystem>
#include <mutex>
#include <set>

#include "pointsweep/job.h"
#include "pointsweep/steps.h"
#include "stream/job/plan.h"
#include "tests/support/clouds.h"
#include "tests/support/file_runs.h"
#include "tests/support/files.h"

namespace pointsweep::test {
namespace {

Chain parse_steps(const std::vector<std::string>& steps, std::string_view where) {
  static const StepRegistry registry;
  return registry.parse(steps, where);
}

/// A job with every kind of task, and what the plain run makes of it.
struct SmallJob {
  SmallJob() {
    save(in / "a.ply", Table::of(synthetic("torus", 60, 1, 0.004)));
    request = {{.inputs = {in / "a.ply"}, .output = out / "a.ply"}, {"normals"}, "", {smallest_budget, 1}, 2};
    run_files(request.files, request.steps);
    plain = contents_of(out.path());
    reset();
  }

  void reset() const {
    std::filesystem::remove(request.files.output);
    std::filesystem::remove_all(work / "job");
  }

  JobCounts run() const {
    const Job job = Job::plan(work / "job", request, parse_steps);
    job.run_here(parse_steps);
    Report report;
    JobCounts counts;
    job.finish(report, counts);
    return counts;
  }

  TempFolder in;
  TempFolder out;
  TempFolder work;
  JobRequest request;
  std::map<std::string, std::string> plain;
};

int skip_syncs(std::string_view call) {
  return call == "fsync" ? Interception::pretend : 0;
}

}  // namespace

TEST_CASE("a job goes on after its Nth system call has failed") {
  const SmallJob job;
  // A disk that stays full leaves the folder as a kill would.
  const auto [kind, cause] = GENERATE(table<std::string_view, int>({{"write", ENOSPC},
                                                                    {"write", EIO},
                                                                    {"fsync", EIO},
                                                                    {"link", EIO},
                                                                    {"rename", EIO},
                                                                    {"mkdir", ENOSPC},
                                                                    {"open", EIO},
                                                                    {"pread", EIO}}));
  std::int64_t failures = 0;
  for (std::int64_t n = 0;; ++n) {
    INFO(kind << " " << n);
    std::atomic<std::int64_t> calls{0};
    {
      const Interception interception([&, failing = kind, code = cause](std::string_view call) {
        const std::int64_t turn = call == failing ? calls++ : -1;
        return turn == n || (turn > n && code == ENOSPC) ? code : skip_syncs(call);
      });
      const bool has_failed = !message_of<Error>([&] { job.run(); }).empty();
      failures += has_failed ? 1 : 0;
      const auto found = contents_of(job.out.path());
      REQUIRE((found == job.plain || (has_failed && found.empty())));
    }
    if (calls <= n) break;
    const Interception interception(skip_syncs);
    job.run();
    REQUIRE((contents_of(job.out.path()) == job.plain));
    REQUIRE(job.run().tasks_run == 0);
    job.reset();
  }
  CHECK(failures > 0);
}

TEST_CASE("a job mends any one file of its folder") {
  const SmallJob job;
  const Interception interception(skip_syncs);
  job.run();
  for (const auto& [name, bytes] : contents_of(job.work / "job")) {
    if (bytes.empty() || name == "format") continue;
    for (std::size_t at = 0; at < bytes.size(); at += bytes.size() / 5 + 1) {
      INFO(name << " " << at);
      std::string damaged = bytes;
      damaged[at] ^= 4;
      for (const std::string& wrong : {damaged, bytes.substr(0, at)}) {
        write_file(job.work / ("job/" + name), wrong);
        std::filesystem::remove(job.request.files.output);
        job.run();
        REQUIRE((contents_of(job.out.path()) == job.plain));
      }
    }
    write_file(job.work / ("job/" + name), bytes);
  }
}

TEST_CASE("a folder of an earlier format opens, and its job goes on") {
  const int format = GENERATE(1, 2);
  const SmallJob small;
  const JobCounts first = small.run();
  // The plan of format 1 lacks the list of divisions, which is last.
  const std::string path = small.work / "job/plan";
  job::Plan plan = job::restore<job::Plan>(path).value_or(job::Plan());
  REQUIRE(plan.divisions.empty());
  plan.version = "0.1.0";
  const std::string record = job::packed(plan);
  job::save_bytes(path, record.substr(0, record.size() - (format == 1 ? sizeof(std::uint64_t) : 0)));
  write_file(small.work / "job/format", "pointsweep job folder, format " + std::to_string(format) + "\n");

  Report report;
  JobCounts counts;
  Job::open(small.work / "job").finish(report, counts);
  CHECK(counts.tasks_run == first.tasks_run);
  CHECK(report.points_out == 60);
  std::filesystem::remove(small.request.files.output);
  small.run();
  CHECK((contents_of(small.out.path()) == small.plain));
  CHECK(read_file(small.work / "job/format") == "pointsweep job folder, format 3\n");
}

TEST_CASE("a later plan cancels the tasks of an earlier one") {
  const SmallJob job;
  Job::plan(job.work / "job", job.request, parse_steps);
  const Job earlier = Job::open(job.work / "job");
  earlier.run_task("survey-0", parse_steps);
  CHECK(earlier.status("survey-0").state == TaskStatus::State::done);
  CHECK(job.run().tasks_reused == 1);
  CHECK_THROWS_AS(earlier.run_task("catalog0-0", parse_steps), Cancelled);
}

}  // namespace pointsweep::test
