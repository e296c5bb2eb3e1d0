#include <catch2/catch.hpp>
#include <random>
#include <tuple>

#include "pointsweep/error.h"
#include "tests/support/chains.h"
#include "tests/support/file_runs.h"

namespace pointsweep::test {
namespace {

/// Random points in a square of 100 from `left` on, in steps of 0.001 from `offset`.
Table square(double left, double offset, std::size_t count) {
  std::mt19937 random(1);
  const auto draw = [&] { return static_cast<double>(random() % 100000) / 1000; };
  std::vector<std::vector<double>> rows(count);
  for (auto& row : rows) row = {left + draw(), draw(), draw() / 10};
  const auto axis = [](const char* name, double from) { return Field{name, ScalarType::int32, 0.001, from}; };
  return table_of({axis("x", offset), axis("y", 0), axis("z", 0)}, rows);
}

void overwrite(const std::string& path, std::size_t at, const std::string& bytes) {
  write_file(path, read_file(path).replace(at, bytes.size(), bytes));
}

template <class T>
std::string raw(T value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

struct Delivery {
  /// The files that a chain writes, and the points that its report has coming in and being cropped.
  auto outcome(const std::vector<std::string>& steps, const std::string& output) const {
    const TempFolder to;
    const Report report = run_files({.inputs = {folder.path().string()}, .output = to / output}, steps);
    return std::tuple(contents_of(to.path()), report.points_in, tally(report, "crop", "removed"));
  }

  /// The same without the shortcut.
  auto plain_outcome(std::vector<std::string> steps, const std::string& output) const {
    steps.insert(steps.begin(), "filter:keep=true");
    return outcome(steps, output);
  }

  TempFolder folder;
};

}  // namespace

TEST_CASE("a leading crop does not decode the inputs that it would remove, and gives the same result") {
  const Delivery delivery;
  const TempFolder other;
  write_file(other / "strip.wkt", "POLYGON ((-50 400, 150 50, 190 50, 120 400))");
  // The last lies so far away that all must move to a common offset.
  for (const auto& [name, left] : {std::pair("a.laz", 0.0), {"b.las", 100}, {"c.laz", 200}, {"d.laz", 3e6}}) {
    save(delivery.folder / name, square(left, left, 2000));
  }
  const std::vector<std::vector<std::string>> chains{
      {"crop:box=100,0,200,100", "assign:source=file", "thin:keep=50%"},
      {"crop:polygon=" + other / "strip.wkt"},
      {"crop:box=-1,-1,150,101,outside"},
      {"crop:box=-9,-9,-8,-8"}};
  const std::vector<std::string>& steps = chains.at(GENERATE(0U, 1U, 2U, 3U));
  const std::string output = GENERATE("all.las", "each/");
  CAPTURE(steps, output);
  const auto expected = delivery.plain_outcome(steps, output);
  overwrite(delivery.folder / "a.laz", 3000, std::string(100, 'x'));
  CHECK_THROWS_AS(delivery.plain_outcome(steps, output), InputError);
  CHECK((delivery.outcome(steps, output) == expected));
}

TEST_CASE("a leading crop reads all if index or a where needs it, or if a header is evidently wrong") {
  const Delivery delivery;
  save(delivery.folder / "a.laz", square(0, 0, 500));
  save(delivery.folder / "b.laz", square(100, 0, 500));
  const auto check = [&](const std::vector<std::string>& steps) {
    CHECK((delivery.outcome(steps, "all.ply") == delivery.plain_outcome(steps, "all.ply")));
  };
  check({"crop:box=150,0,200,100", "assign:number=index"});
  check({"crop:box=150,0,200,100,where=z>5"});
  for (const double bound : {0.0, 5000.0}) {
    for (std::size_t at = 179; at < 227; at += 8) overwrite(delivery.folder / "b.laz", at, raw(bound));
    check({"crop:box=150,1,200,100"});
  }
}

TEST_CASE("a leading crop does not decode the nodes of COPC that it would remove") {
  const Delivery delivery;
  const std::string path = delivery.folder / "a.copc.laz";
  save(path, square(0, 0, 120000));
  const std::string good = read_file(path);
  const std::vector<std::string> steps{"crop:box=55,20,90,90"};
  const auto expected = delivery.plain_outcome(steps, "all.las");

  // The first chunk is the node at the least corner.
  overwrite(path, 5000, std::string(100, 'x'));
  CHECK_THROWS_AS(delivery.plain_outcome(steps, "all.las"), InputError);
  CHECK((delivery.outcome(steps, "all.las") == expected));

  // A hierarchy that misplaces nodes, or that lies beyond the file, is not believed.
  for (const auto& [at, bytes] :
       {std::pair(429, raw(100.0) + raw(100.0) + raw(100.0) + raw(101.0)), {469, raw(~0ULL)}}) {
    write_file(path, good);
    overwrite(path, at, bytes);
    CHECK((delivery.outcome(steps, "all.las") == expected));
  }
}

}  // namespace pointsweep::test
