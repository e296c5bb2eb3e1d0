// The comparisons of the source papers, as one Markdown table: bench_papers [SCALE]
// SCALE multiplies every count of points. Files are written to the current folder and removed again.

#include <fmt/core.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <numeric>
#include <string>

#include "bench/papers/baselines.h"
#include "core/base/hash.h"
#include "core/kd_tree/tiled_tree.h"
#include "core/search/tile_search.h"
#include "pointsweep/run.h"
#include "pointsweep/steps.h"
#include "stream/api/tuned_run.h"
#include "stream/synthetic/synthetic.h"

namespace pointsweep::bench {
namespace {

constexpr std::uint32_t k = 16;

/// A line of the table. Figures of 0 are left blank.
struct Row {
  std::string comparison;
  std::string method;
  std::size_t points = 0;
  double build_seconds = 0;
  std::uint32_t depth = 0;
  double seconds = 0;
  std::uint64_t distances = 0;
  std::uint64_t peak_bytes = 0;

  void print() const {
    const auto cell = [](double value, int decimals) {
      return value > 0 ? fmt::format("{:.{}f}", value, decimals) : std::string();
    };
    const auto n = static_cast<double>(points);
    fmt::print("| {} | {} | {} | {} | {} | {} | {} | {} |\n", comparison, method, points,
               cell(build_seconds, 3), cell(depth, 0), cell(seconds, 3),
               cell(static_cast<double>(distances) / (n * std::log2(n)), 2),
               cell(static_cast<double>(peak_bytes) / mebibyte, 0));
    std::fflush(stdout);
  }
};

class Stopwatch {
 public:
  /// Seconds since the last call.
  double lap() {
    const Clock::time_point start = std::exchange(start_, Clock::now());
    return std::chrono::duration<double>(start_ - start).count();
  }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

std::vector<Vec3> make_points(std::string_view shape, std::size_t count) {
  const SyntheticScan scan(shape);
  std::vector<Vec3> points(count);
  for (std::size_t i = 0; i < count; ++i) points[i] = scan.point(i);
  return points;
}

/// Calls `search(point, found)` for every point, adding to the row. Returns a checksum of what was found.
template <class Search>
std::uint64_t search_all(Row& row, const Search& search) {
  std::uint64_t checksum = 0;
  std::vector<KdTree::Neighbor> found;
  Stopwatch watch;
  for (std::size_t point = 0; point < row.points; ++point) {
    row.distances += search(point, found);
    for (const KdTree::Neighbor& neighbor : found) checksum = checksum * 3 + neighbor.index;
    checksum = scramble(checksum);
  }
  row.seconds = watch.lap();
  row.print();
  return checksum;
}

std::uint64_t measure_tree(Row row, std::span<const Vec3> points, SplitRule rule,
                           const KdTree::Query& query) {
  Stopwatch watch;
  const KdTree tree(points, rule);
  row.points = points.size();
  row.build_seconds = watch.lap();
  row.depth = tree.depth();
  return search_all(row, [&](std::size_t i, auto& found) { return tree.nearest(points[i], query, found); });
}

void write_terrain(const std::string& path, std::size_t count) {
  std::ofstream file(path, std::ios::binary);
  file << "ply\nformat binary_little_endian 1.0\nelement vertex " << count
       << "\nproperty float x\nproperty float y\nproperty float z\nend_header\n";
  const SyntheticScan scan("terrain");
  for (std::size_t i = 0; i < count; ++i) {
    const Vec3f point = narrow(scan.point(i));
    file.write(reinterpret_cast<const char*>(&point), sizeof point);
  }
  if (!file.flush()) throw ResourceError("cannot write " + path);
}

/// Runs in a process of its own, so that its peak memory is its own. This one must have no threads yet.
bool measure_run(Row row, const Files& files, const std::vector<std::string>& steps,
                 const Settings& settings) {
  const pid_t child = fork();
  if (child == 0) {
    Report report;
    run(files, StepRegistry().parse(steps), settings, report);
    row.seconds = report.seconds;
    row.peak_bytes = report.peak_memory_bytes;
    row.print();
    std::_Exit(0);
  }
  int status = 0;
  return child > 0 && waitpid(child, &status, 0) == child && status == 0;
}

void compare_engines(const std::string& title, const std::vector<std::string>& steps, std::size_t count) {
  const std::string stem = fmt::format("bench_papers_{}", getpid());
  const Files files{{stem + "_in.ply"}, stem + "_out.ply"};
  write_terrain(files.inputs[0], count);
  const bool done = measure_run({title, "stream, 64M", count}, files, steps, {.memory = smallest_budget}) &&
                    measure_run({title, "stream, 1G", count}, files, steps, {.memory = 1024 * mebibyte}) &&
                    measure_run({title, "kdtree", count}, files, steps, {.engine = EngineKind::kdtree});
  std::remove(files.inputs[0].c_str());
  std::remove(files.output.c_str());
  ensure(done, "a run failed");
}

void compare_split_rules(const std::string& shape, std::size_t count) {
  const std::vector<Vec3> points = make_points(shape, count);
  const auto measure = [&](const char* name, SplitRule rule) {
    return measure_tree({"Split rules, " + shape, name}, points, rule, {.k = k + 1});
  };
  const std::uint64_t checksum = measure("cyclic median", SplitRule::cyclic_median);
  ensure(measure("median of the widest spread", SplitRule::widest_median) == checksum &&
             measure("longest side", SplitRule::longest_side) == checksum &&
             measure("closest to the middle", SplitRule::closest_to_middle) == checksum,
         "the split rules find different neighbours");
}

void compare_selections(std::size_t count) {
  const auto measure = [&](const char* name, Selection selection) {
    std::vector<Vec3> points = make_points("terrain", count);
    Stopwatch watch;
    const std::uint32_t depth = order_by_medians(points, selection);
    Row{"Median selection", name, count, watch.lap(), depth}.print();
    return points;
  };
  const std::vector<Vec3> sorted = measure("sorting", Selection::sorting);
  ensure(measure("deterministic", Selection::deterministic) == sorted &&
             measure("randomised", Selection::randomised) == sorted,
         "the selections build different trees");
}

void compare_with_pca_lists(std::size_t count) {
  const std::vector<Vec3> points = make_points("sphere", count);
  // A cap of this radius holds 2k points on average.
  const KdTree::Query query{.k = k + 1, .radius = std::sqrt(8.0 * k / static_cast<double>(count))};
  Stopwatch watch;
  const PcaLists lists(points);
  Row row{"Search within a radius", "PCA lists", count, watch.lap()};
  const auto checksum =
      search_all(row, [&](std::size_t i, auto& found) { return lists.nearest(i, query, found); });
  ensure(measure_tree({row.comparison, "kd-tree"}, points, SplitRule::closest_to_middle, query) == checksum,
         "the PCA lists and the kd-tree find different neighbours");
}

/// Both searches take the points in the tree's order, on one thread.
void compare_localities(std::size_t count) {
  std::vector<Vec3> points = make_points("terrain", count);
  std::vector<std::uint64_t> indices(count);
  std::iota(indices.begin(), indices.end(), std::uint64_t{0});
  Row row{"All nearest neighbours", "block locality", count};
  Report report;
  with_runtime({.threads = 1, .engine = EngineKind::kdtree}, {}, "", report, [&](Runtime& runtime) {
    Stopwatch watch;
    TiledTree tree(runtime);
    tree.sort(points, indices, SplitRule::closest_to_middle);
    tree.summarize(points.data(), indices.data());
    row.build_seconds = watch.lap();
    TileSearch search(tree, {.k = k}, runtime);
    for (std::uint32_t tile = 0; tile < tree.directory().size(); ++tile)
      search.search(tile, [](const TileLists&) {});
    row.seconds = watch.lap();
    row.distances = search.distances_computed();
  });
  row.print();
  measure_tree({row.comparison, "one search per point"}, points, SplitRule::closest_to_middle, {.k = k + 1});
}

void compare_all(double scale) {
  const auto scaled = [&](double count) { return static_cast<std::size_t>(std::max(100.0, count * scale)); };
  fmt::print(
      "| Comparison | Method | Points | Build (s) | Depth | Run (s) | Distances / n log₂ n | Peak (MiB) |\n");
  fmt::print("|---|---|--:|--:|--:|--:|--:|--:|\n");
  std::fflush(stdout);
  compare_engines("Engines, `normals`", {"normals"}, scaled(1e7));
  compare_engines("Engines, `normals fair smooth`", {"normals", "fair", "smooth"}, scaled(2e6));
  for (const char* shape : {"terrain", "station"}) compare_split_rules(shape, scaled(5e5));
  compare_selections(scaled(1e6));
  for (const double count : {2e4, 2e5}) compare_with_pca_lists(scaled(count));
  for (const double count : {4e4, 4e5, 4e6}) compare_localities(scaled(count));
}

}  // namespace
}  // namespace pointsweep::bench

int main(int argc, char** argv) try {
  const double scale = argc > 1 ? std::strtod(argv[1], nullptr) : 1;
  if (argc > 2 || !(scale > 0 && scale <= 100))
    throw pointsweep::UsageError("usage: bench_papers [SCALE up to 100]");
  pointsweep::bench::compare_all(scale);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "bench_papers: %s\n", error.what());
  return 1;
}
