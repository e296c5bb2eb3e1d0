#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <sstream>

#include "operators/normals/orientation/trajectory.h"
#include "pointsweep/steps.h"
#include "tests/support/chains.h"
#include "tests/support/clouds.h"
#include "tests/support/runtime.h"

namespace pointsweep::test {
namespace {

using orientation::Trajectory;

std::vector<Vec3> locate(std::string_view text, const std::vector<double>& times) {
  TestRuntime test({.cache_bytes = 0});
  write_file(test.folder / "path.txt", text);
  std::vector<Vec3> places(times.size());
  Georeference nowhere;
  Trajectory(test.folder / "path.txt", nowhere, test.runtime).locate(times, places);
  return places;
}

/// A PCD file of the unit sphere around `centre`, scanned from `eye`.
std::string sphere_as_pcd(const Vec3& centre, const Vec3& eye, std::size_t count) {
  std::string text = fmt::format(
      "VERSION 0.7\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\nWIDTH {0}\nHEIGHT 1\n"
      "VIEWPOINT {1} {2} {3} 1 0 0 0\nPOINTS {0}\nDATA ascii\n",
      count, eye.x, eye.y, eye.z);
  for (const Vec3& p : synthetic("sphere", count)) {
    text += fmt::format("{:.5f} {:.5f} {:.5f}\n", centre.x + p.x, centre.y + p.y, centre.z + p.z);
  }
  return text;
}

}  // namespace

TEST_CASE("trajectories are read as people save them") {
  const char* text =
      GENERATE("10 1 2 3\n12 5 6 7\n", "12\t5\t6\t7\t0.1\r\n\r\n  10   +1  2e0 3 0.2",
               "Flight 7\n10;1;2;3\n12;5;6;7;\n",
               "# made by a program of some kind\n10, 1, 2, 3\n# a turn\n12, 5, 6, 7\n",
               "\xEF\xBB\xBF\"X\",\"Y\",\"Z\",\"Roll\",\"GpsTime\"\n1,2,3,,10\n5,6,7,,12\n",
               "//Time[s] Roll[deg] Northing[m] Easting[m] Height[m]\n10 0 2 1 3\n12 0 6 5 7\n",
               "GPS Time Roll Angle X [m] Y [m] Z [m]\r10 0 1 2 3\r12 0 5 6 7\r",
               "Sensor Name  Time  X  Y  Z\nA 10 1 2 3\nA 12 5 6 7\n",
               "time x y z std dev\n10 1 2 3 0.1\n12 5 6 7 0.1\nTotal\n",
               "# time y x z\n# s m m m\n10 2 1 3\n12 6 5 7\n", "t;x;y;z\n10,0;1;2;3\n12;5,0;6;7\n",
               "time,lat,lon,east,north,height\n10,48,11,1,2,3\n12,48,11,5,6,7\n",
               "name,GPS Time (s),x,y,z\na,10,1,2,3\nb,12,5,6,7\n");
  CAPTURE(text);
  const std::vector<Vec3> expected{{5, 6, 7}, {2, 3, 4}, {1, 2, 3}, {1, 2, 3}, {5, 6, 7}};
  CHECK((locate(text, {12, 10.5, 10, 9.5, 12.5}) == expected));
}

TEST_CASE("a trajectory that is malformed or does not cover the scan is refused") {
  const auto refusal = [](std::string_view text, double time = 10) -> std::string {
    try {
      locate(text, {time});
    } catch (const InputError& error) {
      return error.what();
    }
    return "";
  };
  CHECK_THAT(refusal(""), Catch::Contains("path.txt: the file has no poses"));
  CHECK_THAT(refusal("10 1 2 3\n11 1 2\n"), Catch::Contains("line 2: '11 1 2' has 3 values"));
  CHECK_THAT(refusal("10 1 nan 3\n"), Catch::Contains("line 1: 'nan' in column 'y'"));
  for (const char* header : {"time lat lon alt\n", "# t Y[deg] X[deg] Z[m]\n"})
    CHECK_THAT(refusal(header + std::string("10 48 11 3\n")), Catch::Contains("longitude and latitude"));
  CHECK_THAT(refusal("Zeit Ost Nord Hoehe\n10 1 2 3\n"), Catch::Contains("line 1: the header"));
  CHECK_THAT(refusal("time some thing x y z\n10 0 1 2 3\n"), Catch::Contains("the header names 6 columns"));
  CHECK_THAT(refusal(std::string(600'000, '1')), Catch::Contains("the line is longer"));
  CHECK_THAT(refusal("10 1 2 3\n12 5 6 7\n", 1e9), Catch::Contains("from time 10 to 12"));
  CHECK_THAT(refusal("10 1 2 3\n", std::nan("")), Catch::Contains("the time nan"));
}

TEST_CASE("a long trajectory is searched on disk") {
  constexpr int poses = 200'000;
  std::string text;
  for (int i = poses; i-- > 0;) text += fmt::format("{} {} {} 0\n", i, 2 * i, i % 2);
  std::vector<double> times;
  std::vector<Vec3> expected;
  for (int i = 0; i < 5000; ++i) {
    const int second = i * 7919 % (poses - 1);
    times.push_back(second + 0.25);
    expected.push_back({2 * second + 0.5, second % 2 == 0 ? 0.25 : 0.75, 0});
  }
  CHECK((locate(text, times) == expected));
}

TEST_CASE("normals face the sensor at each point's own time") {
  const std::vector<Vec3> points = synthetic("sphere", 3000);
  Table table;
  for (const char* name : {"x", "y", "z", "gps_time"}) table.schema.add({name, ScalarType::float64});
  for (std::size_t i = 0; i < points.size(); ++i) {
    const std::array row{points[i].x, points[i].y, points[i].z, static_cast<double>(i)};
    const auto bytes = std::as_bytes(std::span(row));
    table.rows.insert(table.rows.end(), bytes.begin(), bytes.end());
  }
  const TempFolder folder;
  write_file(folder / "path.txt", "0 -3 0 0\n3000 3 0 0\n");
  const std::string step = "normals:trajectory=" + folder / "path.txt";
  const std::vector<Vec3> normals = check_repeatable(table, {step}).normals();
  std::size_t facing = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    facing += dot(normals[i], Vec3{static_cast<double>(i) / 500 - 3, 0, 0} - points[i]) > 0 ? 1 : 0;
  }
  CHECK(facing == points.size());

  CHECK_THROWS_WITH(run_steps(points, {step}), Catch::Contains("no gps_time"));
  CHECK_THROWS_WITH(run_steps(points, {"normals:orient=sensor"}), Catch::Contains("scanner's position"));
  CHECK_THROWS_AS(StepRegistry().parse({step + ",orient=up"}), UsageError);
  CHECK_THROWS_AS(StepRegistry().parse({step + ",viewpoint=0,0,0"}), UsageError);
  CHECK_THROWS_AS(StepRegistry().parse({step + ".missing"}), InputError);
}

TEST_CASE("normals face the station of their own scan") {
  constexpr std::size_t count = 500;
  const std::array<Vec3, 2> eyes{{{1, 2, 3}, {20, 0, -9}}};
  const TempFolder folder;
  write_file(folder / "a.pcd", sphere_as_pcd(eyes[0], eyes[0], count));
  write_file(folder / "b.pcd", sphere_as_pcd({20, 0, 0}, eyes[1], count));
  Report report;
  run(Files{{folder / "a.pcd", folder / "b.pcd"}, folder / "out.xyz"},
      StepRegistry().parse({"normals:orient=sensor"}), {}, report);

  std::istringstream text(read_file(folder / "out.xyz"));
  std::size_t facing = 0;
  std::size_t number = 0;
  for (std::string line; std::getline(text, line);) {
    Vec3 p{};
    Vec3 n{};
    if (!(std::istringstream(line) >> p.x >> p.y >> p.z >> n.x >> n.y >> n.z)) continue;
    facing += dot(n, eyes.at(number++ / count) - p) > 0 ? 1 : 0;
  }
  CHECK(facing == 2 * count);
}

}  // namespace pointsweep::test
