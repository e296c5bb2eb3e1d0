#include "tests/support/chains.h"

#include <catch2/catch.hpp>

#include "pointsweep/steps.h"
#include "stream/api/tuned_run.h"
#include "tests/support/files.h"

namespace pointsweep::test {
namespace {

Table run_chain(const Table& points, const Chain& chain, Settings settings, const Tuning& tuning,
                Report& report) {
  const TempFolder scratch;
  settings.scratch = scratch.path().string();
  return run(points, chain, settings, tuning, report);
}

}  // namespace

Table run_steps(const Table& points, const std::vector<std::string>& steps, Report* report) {
  Report unused;
  return run_chain(points, StepRegistry().parse(steps), {}, {}, report != nullptr ? *report : unused);
}

Table run_steps(std::span<const Vec3> points, const std::vector<std::string>& steps, Report* report) {
  return run_steps(Table::of(points), steps, report);
}

Table check_repeatable(const Table& points, const Chain& chain) {
  struct Variant {
    const char* name;
    Settings settings;
    Tuning tuning;
  };
  const Tuning spilling{
      .tile_points = 64, .bucket_points = 512, .fan_out = 4, .batch_entries = 300, .cache_bytes = 0};
  const Variant variants[] = {
      {"kd-tree", {.threads = 3, .engine = EngineKind::kdtree}, {}},
      {"small tiles and a small cache along x",
       {.threads = 3, .axis = Axis::x},
       {.tile_points = 200, .cache_bytes = 96 * kibibyte}},
      {"one thread along y",
       {.memory = smallest_budget, .threads = 1, .axis = Axis::y},
       {.tile_points = 700}},
      {"spilling along z", {.threads = 2, .axis = Axis::z}, spilling},
  };
  Report first;
  Table expected = run_chain(points, chain, {}, {}, first);
  for (const Variant& variant : variants) {
    INFO(variant.name);
    Report report;
    const Table result = run_chain(points, chain, variant.settings, variant.tuning, report);
    const bool same_bytes = result.schema == expected.schema && result.rows == expected.rows;
    CHECK(same_bytes);
    for (const Tally& t : first.tallies) CHECK(tally(report, t.step, t.what) == tally(first, t.step, t.what));
    if (variant.tuning.cache_bytes == 0 && points.size() > 1000 && report.sweeps > 0)
      CHECK(report.scratch_bytes > 0);
  }
  return expected;
}

Table check_repeatable(const Table& points, const std::vector<std::string>& steps) {
  return check_repeatable(points, StepRegistry().parse(steps));
}

std::uint64_t tally(const Report& report, std::string_view step, std::string_view what) {
  std::uint64_t points = 0;
  for (const Tally& entry : report.tallies)
    points += entry.step == step && entry.what == what ? entry.points : 0;
  return points;
}

}  // namespace pointsweep::test
