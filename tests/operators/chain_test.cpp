// What all local steps have in common.

#include <catch2/catch.hpp>

#include "documented_step.h"
#include "pointsweep/steps.h"
#include "tests/support/chains.h"
#include "tests/support/clouds.h"
#include "tests/support/reference.h"

namespace pointsweep::test {
namespace {

using Steps = std::vector<std::string>;

Steps local_steps() {
  return {"normals",
          "splats",
          "mollify",
          "fair",
          "smooth",
          "smooth:method=isotropic",
          "smooth:method=directional,feature=principal",
          "curvatures",
          "features",
          "features:k_min=5"};
}

std::string name_of_step(const std::string& step) {
  return step.substr(0, step.find(':'));
}

/// Whether the computed fields of one point say that it has no plane.
bool is_undefined(const Table& table, std::size_t point) {
  return std::ranges::all_of(std::span(table.schema.fields()).subspan(3), [&](const Field& field) {
    const double value = field.get(&table.rows[point * table.schema.row_bytes()]);
    return field.name.size() == 2 && field.name[0] == 'n' ? value == 0 : std::isnan(value);
  });
}

std::string refusal(const std::string& step) {
  try {
    StepRegistry().parse({step});
  } catch (const UsageError& error) {
    return error.what();
  }
  return "accepted";
}

}  // namespace

TEST_CASE("chains are repeatable") {
  const std::string shape = GENERATE("birds", "zeros", "lattice");
  CAPTURE(shape);
  check_repeatable(Table::of(synthetic(shape, 2000, 1)),
                   {"outliers", "normals", "mollify:k=9", "fair:k=21", "smooth:iterations=7", "curvatures",
                    "splats", "features:k_min=6"});
}

TEST_CASE("chains with radii, marks and fresh neighbourhoods are repeatable") {
  check_repeatable(
      Table::of(synthetic("station", 2000, 2, 0.02)),
      {"outliers:action=mark", "fair:radius=1", "smooth:method=directional,iterations=2,tangential",
       "reindex", "outliers:radius=2", "features:radius=1.5,k=40", "normals:radius=1.5"});
}

TEST_CASE("a chain without a barrier is one sweep with one search") {
  Report report;
  run_steps(synthetic("terrain", 2000),
            {"normals", "fair:k=24", "smooth:iterations=20", "normals", "curvatures", "splats", "features"},
            &report);
  CHECK(report.sweeps == 1);
  CHECK(report.searches == 1);
}

TEST_CASE("reindex finds neighbourhoods where the points now are") {
  const auto points = synthetic("cube", 1000, 3, 0.05);
  const auto in_two_runs = run_steps(run_steps(points, {"smooth"}), {"normals"}).normals();
  CHECK(run_steps(points, {"smooth", "reindex", "normals"}).normals() == in_two_runs);
  CHECK(run_steps(points, {"smooth", "normals"}).normals() != in_two_runs);
}

TEST_CASE("points without a plane stay, get no values, and are counted") {
  std::vector<Vec3> line;
  for (const Vec3& p : square_grid(6))
    line.push_back(widen(narrow(Vec3{1, 2, -3} * (100 + p.x + 6 * p.y) * 0.1)));
  const std::vector<std::vector<Vec3>> clouds{
      {}, {{1, 2, 3}}, {{1, 2, 3}, {4, 5, 7}}, std::vector(40, Vec3{1, 2, 3}), line};
  for (const auto& points : clouds) {
    for (const std::string& step : local_steps()) {
      CAPTURE(step, points.size());
      Report report;
      const Table result = run_steps(points, {step}, &report);
      REQUIRE(result.positions() == points);
      for (std::size_t i = 0; i < points.size(); ++i) REQUIRE(is_undefined(result, i));
      CHECK(tally(report, name_of_step(step), "undefined") == points.size());
    }
    if (points != line) CHECK(run_steps(points, {"outliers"}).positions() == points);
  }
}

TEST_CASE("fewer points than k are all each other's neighbours") {
  const auto points = synthetic("terrain", 10, 4);
  for (const std::string& step : local_steps()) {
    CAPTURE(step);
    const Table result = run_steps(points, {step});
    CHECK(result.rows == run_steps(points, {step + (step == name_of_step(step) ? ":k=9" : ",k=9")}).rows);
    CHECK(result.positions().size() == points.size());
    CHECK((result.positions() != points || !is_undefined(result, 0)));
  }
}

TEST_CASE("non-finite points pass through and disturb nothing") {
  const auto points = synthetic("sphere", 300, 5, 0.02);
  auto spoiled = points;
  spoiled.insert(spoiled.begin(), {{std::nan(""), 0, 1}, {0, -infinity, 0}});
  Steps steps = local_steps();
  steps.emplace_back("outliers");
  for (const std::string& step : steps) {
    CAPTURE(step);
    const Table clean = run_steps(points, {step});
    const Table result = run_steps(spoiled, {step});
    CHECK(std::ranges::equal(std::span(result.rows).subspan(2 * result.schema.row_bytes()), clean.rows));
    CHECK((is_undefined(result, 0) && is_undefined(result, 1)));
    CHECK((std::isnan(result.positions()[0].x) && result.positions()[1] == spoiled[1]));
  }
}

TEST_CASE("results depend neither on the origin nor on the unit of length") {
  struct Placing {
    double unit;
    Vec3 origin;
  };
  const Placing placing = GENERATE(Placing{1, {691000, 5334000, 520}}, Placing{1e-25, {}}, Placing{1e25, {}});
  CAPTURE(placing.unit);
  const Steps steps{"outliers", "normals",   "fair", "smooth", "smooth:method=directional",
                    "splats",   "curvatures"};
  auto points = synthetic("torus", 2000, 6, 0.01);
  const Table expected = run_steps(points, steps);
  for (Vec3& p : points) p = p * placing.unit + placing.origin;
  const Table result = run_steps(points, steps);
  auto positions = result.positions();
  auto lengths = result.vectors("radius", "major_radius", "k1");
  for (Vec3& p : positions) p = (p - placing.origin) / placing.unit;
  for (Vec3& v : lengths) v = {v.x / placing.unit, v.y / placing.unit, v.z * placing.unit};
  CHECK(largest_difference(positions, expected.positions()) < 1e-5);
  CHECK(largest_difference(result.normals(), expected.normals()) < 1e-4);
  CHECK(largest_difference(lengths, expected.vectors("radius", "major_radius", "k1")) < 1e-2);
}

TEST_CASE("wrong steps, options and values are refused with a remedy") {
  const auto [step, remedy] = GENERATE(table<const char*, const char*>({
      {"normlas", "did you mean 'normals'"},
      {"Smooth", "did you mean 'smooth'"},
      {"smooth:iteration=3", "did you mean 'iterations'"},
      {"smooth:method=isotrpic", "did you mean 'isotropic'"},
      {"smooth:directional", "did you mean 'method=directional'"},
      {"smooth:method=isotropic,tangential=ture", "did you mean 'true'"},
      {"smooth:cutoff=sharp", "use method=directional"},
      {"smooth:method=isotropic,angle=3", "use method=midnormal"},
      {"fair:k=0", "at least 1"},
      {"fair:k=1025", "at most 1024"},
      {"fair:k=2.5", "whole number"},
      {"fair:radius=nan", "a number"},
      {"fair:k", "write k=VALUE"},
      {"fair:k=8,k=9", "given twice"},
      {"normals:viewpoint=1,2", "three numbers"},
      {"curvatures:k=4", "k=5 or more"},
      {"features:k_min=20", "raise k"},
      {"outliers:min=3", "add radius"},
      {"outliers:radius=1,sigma=3", "give the step twice"},
      {"reindex:k=3", "one of: where"},
  }));
  CHECK_THAT(refusal(step), Catch::Contains(remedy));
}

TEST_CASE("the step in docs/operators.md works") {
  StepRegistry registry;
  registry.add(relief_step());
  auto points = square_grid(40);
  constexpr std::size_t bump = 20 * 40 + 20;
  points[bump].z = 0.5;
  const auto relief =
      check_repeatable(Table::of(points), registry.parse({"relief:k=8,scale=2"})).values("relief");
  CHECK(relief[bump] == 1);
  CHECK(relief[bump + 1] == -0.125);
  CHECK(relief[0] == 0);
}

TEST_CASE("the documented steps choose their points and their neighbours") {
  StepRegistry registry;
  registry.add(relief_step());
  const Table points = run_steps(std::vector<Vec3>{{0, 0, 1}, {0, 1, 9}, {3, 5, 12}, {0, 9, 2}},
                                 {"assign:classification=2 + 3 * (index == 1) + 4 * (index == 2)"});
  const Chain relief = registry.parse({"relief:k=1,where=classification == 5,among=classification == 2"});
  CHECK(check_repeatable(points, relief).values("relief")[1] == 8);
  const Chain setback{{"setback", std::make_shared<Setback>()}};
  const std::vector<double> found = check_repeatable(points, setback).values("setback");
  CHECK(found[1] == 5);
  CHECK(std::isnan(found[2]));
  CHECK(found[3] == 5);
}

}  // namespace pointsweep::test
