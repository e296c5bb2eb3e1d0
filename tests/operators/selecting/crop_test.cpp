#include <fmt/core.h>

#include <array>
#include <catch2/catch.hpp>
#include <cmath>
#include <functional>
#include <numbers>

#include "pointsweep/error.h"
#include "pointsweep/steps.h"
#include "tests/support/chains.h"
#include "tests/support/file_runs.h"

namespace pointsweep::test {
namespace {

using Catch::Contains;
using Points = std::vector<Vec3>;

Points lattice(int side, double spacing) {
  Points points;
  for (int x = 0; x < side; ++x) {
    for (int y = 0; y < side; ++y) points.push_back({x * spacing, y * spacing, (x + y) % 4 * 1.0});
  }
  return points;
}

Points those(Points points, const std::function<bool(const Vec3&)>& kept) {
  std::erase_if(points, std::not_fn(kept));
  return points;
}

bool in_rectangle(const Vec3& p, double left, double bottom, double right, double top) {
  return p.x >= left && p.x < right && p.y >= bottom && p.y < top;
}

struct Polygon {
  explicit Polygon(const std::string& text) { write_file(folder / "area", text); }
  std::string step() const { return "crop:polygon=" + folder / "area"; }
  Points crop(const Points& points) const { return run_steps(points, {step()}).positions(); }

  TempFolder folder;
};

}  // namespace

TEST_CASE("crop: a box includes its lower faces only") {
  const Points points = lattice(20, 0.5);
  const auto in_plan = [](const Vec3& p) { return in_rectangle(p, 1, 2, 4, 7); };
  CHECK((check_repeatable(Table::of(points), {"crop:box=1,2,4,7"}).positions() == those(points, in_plan)));
  CHECK((run_steps(points, {"crop:box=1,2,4,7,outside"}).positions() == those(points, std::not_fn(in_plan))));
  CHECK((run_steps(points, {"crop:box=1,2,1,4,7,3"}).positions() ==
         those(points, [&](const Vec3& p) { return in_plan(p) && p.z >= 1 && p.z < 3; })));
  for (const char* step : {"crop", "crop:box=1,2,3", "crop:box=1,4,2,3"}) {
    CHECK_THROWS_AS(StepRegistry().parse({step}), UsageError);
  }
}

TEST_CASE("crop: borders lie where the decimal values say") {
  const Field x = GENERATE(Field{"x", ScalarType::float32}, Field{"x", ScalarType::int32, 0.01, -849000});
  std::vector<std::vector<double>> rows(30);
  for (int tenths = 0; tenths < 30; ++tenths) rows[tenths] = {tenths / 10.0, 0, 0};
  const Table points = table_of({x, {"y"}, {"z"}}, rows);
  for (int tenths = 0; tenths < 29; ++tenths) {
    const double left = tenths / 10.0;
    const double right = (tenths + 1) / 10.0;
    const Polygon strip(fmt::format("POLYGON (({0} -1, {1} -1, {1} 1, {0} 1))", left, right));
    for (const std::string& step : {fmt::format("crop:box={},-1,{},1", left, right), strip.step()}) {
      CAPTURE(step);
      CHECK(same_rows(run_steps(points, {step}), slice(points, tenths, 1)));
    }
  }
}

TEST_CASE("crop: polygons are read as GIS programs save them") {
  const std::string first =
      "[[[0, 0], [8, 0], [8, 6], [0, 6], [0, 0]], [[1, 1], [1, 2], [3, 2], [3, 1], [1, 1]]]";
  const std::string second = "[[[7, 5, 9], [9.5, 5, 9], [9.5, 9, 9], [7, 9, 9]]]";
  const std::string rings = "((0 0, 8 0, 8 6, 0 6, 0 0), (1 1, 1 2, 3 2, 3 1, 1 1))";
  const auto feature = [](const std::string& type, const std::string& coordinates) {
    return R"({"type": "Feature", "bbox": [0, 0, 1, 1], "geometry": {"coordinates": )" + coordinates +
           R"(, "type": ")" + type + R"("}, "properties": {"type": "Polygon", "coordinates": "none"}})";
  };
  std::string utf16 = "\xff\xfe";
  for (const char letter : "MULTIPOLYGON(" + rings + ",((7 5,9.5 5,9.5 9,7 9)))\r\n") utf16 += {letter, '\0'};
  const std::string text = GENERATE_COPY(
      R"({"type": "MultiPolygon", "coordinates": [)" + first + "," + second + "]}",
      "\xef\xbb\xbf{\"features\": [" + feature("Polygon", first) + R"(, {"geometry": null},)" +
          feature("MultiLineString", "[[[0, 7], [5, 7], [5, 9], [0, 7]]]") + "," +
          feature("Polygon", second) + "]}",
      "\x1e" + feature("Polygon", first) + "\n\x1e" + feature("Polygon", second) + "\n",
      R"({"features": [{"geometry": {"rings": )" + first + R"(}}, {"geometry": {"rings": )" + second + "}}]}",
      "SRID=25832;GEOMETRYCOLLECTION(POINT(1 1),POLYGON EMPTY,POLYGON" + rings +
          ",POLYGON ZM((7 5 0 0,9.5 5 0 0,9.5 9 0 0,7 9 0 nan)))",
      "WKT,name\n\"Polygon " + rings +
          "\",polygon (old)\n\"MultiPolygonZ (((7 5 1, 95e-1 5 1, +9.5 9 1, 7 9 1)))\",Süd\n",
      utf16);
  CAPTURE(text);
  const Points points = lattice(20, 0.5);
  CHECK((Polygon(text).crop(points) == those(points, [](const Vec3& p) {
           return (in_rectangle(p, 0, 0, 8, 6) && !in_rectangle(p, 1, 1, 3, 2)) ||
                  in_rectangle(p, 7, 5, 9.5, 9);
         })));
}

TEST_CASE("crop: a polygon of many vertices, and many polygons") {
  const auto radius = [](double angle) { return 40 + 9 * std::sin(37 * angle); };
  std::string flower = "POLYGON ((";
  for (int at = 0; at < 40000; ++at) {
    const double angle = at * std::numbers::pi / 20000;
    flower += fmt::format("{}{} {}", at == 0 ? "" : ",", 50 + radius(angle) * std::cos(angle),
                          50 + radius(angle) * std::sin(angle));
  }
  const auto depth = [&](const Vec3& p) {
    return radius(std::atan2(p.y - 50, p.x - 50)) - std::hypot(p.x - 50, p.y - 50);
  };
  const Points points =
      those(lattice(300, 1.0 / 3), [&](const Vec3& p) { return std::abs(depth(p)) > 1e-3; });
  CHECK((Polygon(flower + "))").crop(points) == those(points, [&](const Vec3& p) { return depth(p) > 0; })));

  // Triangles that fill the plane share each point out once, on their edges too.
  std::array<std::string, 2> halves;
  for (int x = 0; x < 100; x += 2) {
    for (int y = 0; y < 100; y += 2) {
      halves[0] += fmt::format("POLYGON (({0} {1}, {2} {1}, {2} {3}))\n", x, y, x + 2, y + 2);
      halves[1] += fmt::format("POLYGON (({0} {1}, {0} {3}, {2} {3}))\n", x, y, x + 2, y + 2);
    }
  }
  const Points grid = lattice(200, 0.5);
  const auto below = [](const Vec3& p) { return std::fmod(p.x, 2) >= std::fmod(p.y, 2); };
  CHECK((Polygon(halves[0]).crop(grid) == those(grid, below)));
  CHECK((Polygon(halves[1]).crop(grid) == those(grid, std::not_fn(below))));
}

TEST_CASE("crop: a bad polygon is refused before any point is read") {
  const auto [text, cause] = GENERATE(table<std::string, std::string>(
      {{"", "no polygon"},
       {"LINESTRING (0 0, 1 1)", "points or lines"},
       {"\nPOLYGON (0 0, 1 0, 0 1)", "line 2: '(' is missing"},
       {"POLYGON ((0 0, 1 0, 0 1", "at the end of the file"},
       {"POLYGON ((0 0, 1 0, 0 0))", "fewer than three"},
       {"POLYGON ((0,0, 1,0, 0,1))", "needs x and y"},
       {"POLYGON ((0 0, inf 0, 0 1))", "not a coordinate"},
       {"CURVEPOLYGON (CIRCULARSTRING (0 0, 1 1, 0 0))", "curves"},
       {R"({"type": "Polygon", "coordinates": [[0, 0], [1, 0], [0, 1]]})", "3 brackets deep"},
       {R"({"type": "Polygon", "coordinates": [[[0, 0], ["1", 0], [0, 1]]]})", "other than numbers"},
       {R"({"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [0, 1]]])", "ends too soon"}}));
  const Polygon polygon(text);
  CHECK_THAT(message_of<InputError>([&] { StepRegistry().parse({polygon.step()}); }),
             Contains("area") && Contains(cause));
}

}  // namespace pointsweep::test
