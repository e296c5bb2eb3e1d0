#include <catch2/catch.hpp>

#include "operators/comparing/matrix.h"
#include "tests/support/chains.h"
#include "tests/support/file_runs.h"

namespace pointsweep::test {
namespace {

using Catch::Contains;

constexpr Matrix quarter_turn{{{0, -1, 0, 691000.5}, {1, 0, 0, -2}, {0, 0, 1, 3}, {0, 0, 0, 1}}};

/// Points on the plane z = x / 2.
std::vector<Vec3> tilted_plane() {
  std::vector<Vec3> points;
  for (int i = 0; i < 900; ++i) {
    const double x = std::fmod(i * 0.7548776662, 1);
    points.push_back({x, std::fmod(i * 0.5698402910, 1), x / 2});
  }
  return points;
}

TEST_CASE("a matrix is read as people save it") {
  using namespace std::string_literals;
  for (const std::string& text :
       {"0 -1 0 691000.5\n1 0 0 -2\n0 0 1 3\n0 0 0 1\n"s, "0\t-1\t0\t6.910005e+05\r1\t0\t0\t-2\r0\t0\t1\t3"s,
        "\xEF\xBB\xBF"
        "0,-1,0,691000.5\r\n1,0,0,-2\r\n0,0,1,3\r\n0,0,0,1\r\n"s,
        "0;-1;0;691000,5\n1;0;0;-2\n0;0;1;3\n0;0;0;1"s,
        "0 -1 0 691000.5 1 0 0 \xE2\x88\x92"
        "2 0 0 1 3 0 0 0 1"s,
        "# scan 2 to 1\narray([[0., -1., 0.,\n 691000.5],\n [1., 0., 0., -2.],\n [0., 0., 1., 3.],\n"
        " [0., 0., 0., 1.]], dtype=float32)"s,
        "T1 = [0 -1 0 691000.5; 1 0 0 -2; 0 0 1 3; 0 0 0 1]; % 4 by 4"s,
        R"({"matrix": [[0,-1,0,691000.5],[1,0,0,-2],[0,0,1,3],[0,0,0,1]]})"s}) {
    INFO(text);
    CHECK(parse_matrix(text, "m") == quarter_turn);
  }
  std::string wide = "\xFF\xFE";
  for (const char letter : print_matrix(quarter_turn)) wide += {letter, '\0'};
  CHECK(parse_matrix(wide, "m") == quarter_turn);

  std::string array = "\x93NUMPY\x01\0\x3a\0{'descr': '<f8', 'fortran_order': True, 'shape': (4, 4), }\n"s;
  for (std::size_t at = 0; at < 16; ++at)
    array.append(reinterpret_cast<const char*>(&quarter_turn[at % 4][at / 4]), sizeof(double));
  CHECK(parse_matrix(array, "m") == quarter_turn);

  const TempFolder folder;
  Matrix thirds = quarter_turn;
  thirds[0][0] = 1.0 / 3;
  write_matrix(thirds, folder / "m.txt");
  CHECK(read_matrix(folder / "m.txt") == thirds);
}

TEST_CASE("what is no affine matrix is refused") {
  const auto refusal = [](const char* text) {
    return message_of<InputError>([&] { parse_matrix(text, "m.txt"); });
  };
  CHECK_THAT(refusal("1 0 0 0\n0 1 0 0\n0 0 1 0\n5 6 7 1"), Contains("m.txt") && Contains("transpose"));
  CHECK_THAT(refusal("1 0 0\n0 1 0\n0 0 1\n5 6 7"), Contains("four rows of four"));
  CHECK_THAT(refusal("1 0 0\n0 1 0\n0 0 1"), Contains("9 numbers"));
  CHECK_THAT(refusal("1 0 0 0\n0 1 0 nan\n0 0 1 0\n0 0 0 1"), Contains("line 2"));
  CHECK_THAT(refusal("1 0 0 0\n0 1 0 0\n0 0 1 1.2.3\n0 0 0 1"), Contains("line 3"));
  CHECK_THAT(refusal("1 0 0 - 5\n0 1 0 0\n0 0 1 0\n0 0 0 1"), Contains("line 1"));
  CHECK_THAT(refusal("1 0 0 0\n0 1 0 0\n0 0 0 0\n0 0 0 1"), Contains("singular"));
}

TEST_CASE("transform scales, rotates and translates in that order") {
  const auto image = [](const std::string& options) {
    return run_steps(std::vector<Vec3>{{1, 2, 3}}, {"transform:" + options}).positions().at(0);
  };
  CHECK(image("translate=10,20,30,rotate=90,scale=2") == Vec3{6, 22, 36});
  CHECK(image("rotate=90,90,0") == Vec3{2, -3, -1});
  CHECK(image("scale=1,-1,0.5") == Vec3{1, -2, 1.5});
  CHECK(image("rotate=180,center=1,0,0") == Vec3{1, -2, 3});
  CHECK(norm(image("rotate=30") - Vec3{std::sqrt(0.75) - 1, 0.5 + std::sqrt(3), 3}) < 1e-15);
  for (const char* options : {"", "scale=0", "rotate=1,2", "matrix=m.txt,scale=2"})
    CHECK_THROWS_AS(image(options), UsageError);
}

TEST_CASE("transform widens floats, and passes over what it is not to move") {
  const std::vector<Vec3f> points{{0.125F, 0, 0}, {1.1F, 0, 0}, {1, 2, NAN}};
  const Table moved = run_steps(Table::of(points), {"transform:translate=5334000,0,0,where=index!=1"});
  CHECK(moved.positions()[0] == Vec3{5334000.125, 0, 0});
  CHECK(moved.positions()[1] == widen(points[1]));
  CHECK(std::isnan(moved.positions()[2].x));
}

TEST_CASE("normals and tangents follow a transform, in the middle of a chain too") {
  const Table points = Table::of(tilted_plane());
  // The plane becomes z = -x / 8, and its upper side stays the upper one.
  const Vec3 normal = Vec3{1, 0, 8} / std::sqrt(65);
  const Table turned = check_repeatable(points, {"normals", "splats", "transform:scale=-4,1,1"});
  const Table fitted =
      check_repeatable(points, {"outliers:action=mark", "transform:scale=-4,1,1", "normals"});
  for (const Table* table : {&turned, &fitted}) {
    double worst = 0;
    for (const Vec3& found : table->normals()) worst = std::max(worst, norm(found - normal));
    CHECK(worst < 1e-5);
  }
  const std::vector<Vec3> tangents = turned.vectors("major_x", "major_y", "major_z");
  CHECK(std::ranges::all_of(tangents, [&](const Vec3& tangent) {
    return std::abs(dot(tangent, normal)) < 1e-5 && std::abs(norm(tangent) - 1) < 1e-5;
  }));
}

TEST_CASE("stations follow their scans") {
  const TempFolder folder;
  const Table points = Table::of(tilted_plane());
  for (const char* name : {"a.pcd", "b.pcd"}) save(folder / name, points, {.stations = {{0, Vec3{0, 0, 5}}}});
  run_files(
      {{folder / "a.pcd", folder / "b.pcd"}, folder / "out/"},
      {"transform:rotate=180,0,0,where=file==1", "transform:translate=0,0,100", "normals:orient=sensor"});
  CHECK(load_metadata(folder / "out/a.pcd").stations.at(0).origin == Vec3{0, 0, 105});
  CHECK(load_metadata(folder / "out/b.pcd").stations.at(0).origin == Vec3{0, 0, 95});
  CHECK(std::ranges::all_of(load_cloud({folder / "out/b.pcd"}).normals(),
                            [](const Vec3& n) { return n.z < 0; }));

  const Report report = run_files({{folder / "a.pcd"}, folder / "c.pcd"}, {"transform:scale=2,where=x>0.5"});
  CHECK_THAT(report.warnings.at(0), Contains("scanner positions"));
}

}  // namespace
}  // namespace pointsweep::test
