#include <algorithm>
#include <catch2/catch.hpp>
#include <fstream>
#include <functional>
#include <numbers>

#include "core/base/scalar.h"
#include "tests/support/chains.h"
#include "tests/support/clouds.h"
#include "tests/support/files.h"

namespace pointsweep::test {
namespace {

const std::vector<std::string> consistent{"normals:orient=consistent"};

/// The share of the points with a `side` whose normal is on that side.
double share_facing(const Table& result, const std::function<Vec3(std::size_t, const Vec3&)>& side) {
  const std::vector<Vec3> positions = result.positions();
  const std::vector<Vec3> normals = result.normals();
  double right = 0;
  double counted = 0;
  for (std::size_t i = 0; i < normals.size(); ++i) {
    const Vec3 wanted = side(i, positions[i]);
    counted += wanted != Vec3{} ? 1 : 0;
    right += dot(normals[i], wanted) > 0 ? 1 : 0;
  }
  return right / counted;
}

Vec3 out_of_torus(std::size_t, const Vec3& p) {
  return p - Vec3{p.x, p.y, 0} / std::hypot(p.x, p.y);
}

Vec3 from_origin(std::size_t, const Vec3& p) {
  return p;
}

Vec3 up(std::size_t, const Vec3&) {
  return {0, 0, 1};
}

struct Mesh {
  std::vector<Vec3> vertices;
  std::vector<Vec3> normals;  ///< The sum over each vertex's faces, wound so that the volume is positive.
};

template <class T>
T read_value(std::istream& file, bool is_text) {
  T value{};
  if (is_text) {
    file >> value;
    return value;
  }
  std::array<std::byte, sizeof(T)> bytes{};
  file.read(reinterpret_cast<char*>(bytes.data()), sizeof(T));
  std::ranges::reverse(bytes);
  return load<T>(bytes.data());
}

/// A PLY file of triangles, as text or big-endian, whose vertices start with float x, y and z.
Mesh read_mesh(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  bool is_text = false;
  std::vector<std::size_t> counts;
  std::vector<bool> is_byte;
  for (std::string line; std::getline(file, line) && line != "end_header";) {
    is_text |= line.starts_with("format ascii");
    if (line.starts_with("element")) counts.push_back(std::stoul(line.substr(line.rfind(' '))));
    if (line.starts_with("property") && counts.size() == 1)
      is_byte.push_back(line.starts_with("property uint8"));
  }
  Mesh mesh{{}, std::vector<Vec3>(counts.at(0))};
  std::vector<double> row(is_byte.size());
  for (std::size_t i = 0; i < counts[0]; ++i) {
    for (std::size_t j = 0; j < row.size(); ++j)
      row[j] = is_byte[j] ? static_cast<float>(file.get()) : read_value<float>(file, is_text);
    mesh.vertices.push_back({row[0], row[1], row[2]});
  }
  double volume = 0;
  for (std::size_t i = 0; i < counts.at(1); ++i) {
    ensure((is_text ? read_value<int>(file, true) : file.get()) == 3, "a face is no triangle");
    std::array<int, 3> face{};
    for (int& corner : face) corner = read_value<int>(file, is_text);
    const Vec3 a = mesh.vertices.at(face[0]);
    const Vec3 normal = cross(mesh.vertices.at(face[1]) - a, mesh.vertices.at(face[2]) - a);
    for (const int corner : face) mesh.normals[corner] += normal;
    volume += dot(a, normal);
  }
  for (Vec3& normal : mesh.normals) normal = normal * std::copysign(1.0, volume);
  return mesh;
}

}  // namespace

TEST_CASE("consistent normals point out of closed surfaces") {
  const std::uint64_t seed = GENERATE(1, 2);
  CHECK(share_facing(run_steps(synthetic("torus", 20'000, seed), consistent), out_of_torus) == 1);
  CHECK(share_facing(run_steps(synthetic("torus", 50'000, seed, 0.004), consistent), out_of_torus) >= 0.999);
  CHECK(share_facing(run_steps(synthetic("cube", 20'000, seed), consistent), from_origin) >= 0.999);
  // Half of the points of this hall lie on a small part of its floor.
  CHECK(share_facing(run_steps(synthetic("station", 50'000, seed), consistent), from_origin) >= 0.99);
}

TEST_CASE("consistent normals do not depend on the unit or the origin") {
  const double unit = GENERATE(1e-20, 1.0, 1e20);
  const Vec3 origin = Vec3{691'000, 5'334'000, -520} * unit;
  std::vector<Vec3> points = synthetic("torus", 5000);
  for (Vec3& p : points) p = origin + p * unit;
  CHECK(share_facing(run_steps(points, consistent), [&](std::size_t i, const Vec3& p) {
          return out_of_torus(i, (p - origin) / unit);
        }) == 1);
}

TEST_CASE("consistent normals of open surfaces point up") {
  std::vector<Vec3> bowl = synthetic("sphere", 8000);
  std::erase_if(bowl, [](const Vec3& p) { return p.z > 0.2; });
  CHECK(share_facing(run_steps(bowl, consistent), [](std::size_t, const Vec3& p) { return -p; }) == 1);

  // The strays stand for far more area than the ground does.
  std::vector<Vec3> ground = synthetic("birds", 30'000, GENERATE(1, 2, 3));
  for (const Vec3& p : synthetic("cube", 60)) ground.push_back(p * 5e4);
  CHECK(share_facing(run_steps(ground, consistent), up) >= 0.995);
}

TEST_CASE("a large k carries the side across the gaps between scan lines") {
  std::vector<Vec3> rings;
  for (int ring = -6; ring <= 6; ++ring) {
    for (int step = 0; step < 1500; ++step) {
      const double latitude = ring * 0.15;
      const double longitude = step * 2 * std::numbers::pi / 1500;
      rings.push_back(Vec3{std::cos(longitude), std::sin(longitude), std::tan(latitude)} *
                      std::cos(latitude));
    }
  }
  CHECK(share_facing(check_repeatable(Table::of(rings), {"normals:k=200,weight=uniform,orient=consistent"}),
                     from_origin) == 1);
}

TEST_CASE("each of many small surfaces gets its own side, whatever the engine and the budget") {
  constexpr std::size_t each = 60;
  std::vector<Vec3> points;
  std::vector<Vec3> sides;
  for (std::size_t part = 0; part < 1300; ++part) {
    const bool is_ball = part % 10 == 0;
    const Vec3 centre = synthetic("cube", 1, part)[0] + Vec3{static_cast<double>(part) * 10, 0, 0};
    for (const Vec3& p : synthetic("sphere", is_ball ? 4 * each : 12, part)) {
      points.push_back(centre + (is_ball ? p : Vec3{p.x, p.y, 0.5 * p.x}));
      sides.push_back(is_ball ? p : Vec3{0, 0, 1});
    }
  }
  const Table result = check_repeatable(Table::of(points), {"normals:k=10,orient=consistent"});
  CHECK(share_facing(result, [&](std::size_t i, const Vec3&) { return sides[i]; }) >= 0.999);
}

TEST_CASE("consistent normals are repeatable where no orientation is right") {
  std::vector<Vec3> fog = synthetic("sphere", 4000, 1, 0.5);
  CHECK(check_repeatable(Table::of(fog), consistent).size() == fog.size());
  for (Vec3& p : fog) p = {std::round(p.x * 5), std::round(p.y * 5), std::round(p.z * 5)};
  fog.insert(fog.end(), 100, Vec3{});
  fog.push_back({infinity, 0, 0});
  const std::vector<Vec3> normals =
      check_repeatable(Table::of(fog), {"normals:radius=1.5,orient=consistent"}).normals();
  CHECK(normals.back() == Vec3{});
}

TEST_CASE("consistent orientation changes signs only, and later steps keep them") {
  const std::vector<Vec3> points = synthetic("torus", 8000, 1, 0.004);
  const std::vector<Vec3> plain = run_steps(points, {"normals"}).normals();
  const std::vector<Vec3> turned = run_steps(points, consistent).normals();
  CHECK(std::ranges::equal(plain, turned, [](const Vec3& a, const Vec3& b) { return a == b || a == -b; }));
  CHECK(share_facing(check_repeatable(Table::of(points), {"outliers", consistent[0], "fair"}),
                     out_of_torus) >= 0.999);
}

TEST_CASE("consistent normals agree with the faces of real scans") {
  const auto path = shared_path(GENERATE("scans/ply/stanford_bunny.ply", "scans/ply/horse_big_endian.ply"));
  if (!path) return;
  const Mesh mesh = read_mesh(*path);
  for (const std::string k : {"8", "16", "32"}) {
    CAPTURE(*path, k);
    const Table result = run_steps(mesh.vertices, {consistent[0] + ",k=" + k});
    CHECK(share_facing(result, [&](std::size_t i, const Vec3&) { return mesh.normals[i]; }) >= 0.99);
  }
}

}  // namespace pointsweep::test
