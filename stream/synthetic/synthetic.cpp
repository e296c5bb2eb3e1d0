#include "stream/synthetic/synthetic.h"

#include <array>

#include "core/base/hash.h"
#include "pointsweep/error.h"
#include "stream/synthetic/random.h"

namespace pointsweep {
namespace {

using synthetic::Random;
using synthetic::turn;

Vec3 terrain(Random& random) {
  const double x = random.uniform(0, 1000);
  const double y = random.uniform(0, 600);
  return {x, y, 8 * std::sin(x / 37) * std::cos(y / 53) + 1.5 * std::sin(x / 5 + y / 7)};
}

Vec3 sphere(Random& random) {
  const double z = random.uniform(-1, 1);
  const double angle = random.uniform(0, turn);
  const double ring = std::sqrt(1 - z * z);
  return {ring * std::cos(angle), ring * std::sin(angle), z};
}

Vec3 torus(Random& random) {
  const double around = random.uniform(0, turn);
  const double tube = random.uniform(0, turn);
  const double ring = 1 + 0.35 * std::cos(tube);
  return {ring * std::cos(around), ring * std::sin(around), 0.35 * std::sin(tube)};
}

Vec3 cube(Random& random) {
  Vec3 p = random.in_cube(1);
  const auto face = static_cast<std::size_t>(random.uniform(0, 6));
  p[face / 2] = face % 2 == 0 ? -1 : 1;
  return p;
}

Vec3 station(Random& random) {
  constexpr Box hall{{-30, -15, -1.5}, {70, 25, 9}};
  const Vec3 ray = sphere(random);
  double range = infinity;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    if (ray[axis] != 0) range = std::min(range, (ray[axis] > 0 ? hall.hi : hall.lo)[axis] / ray[axis]);
  }
  return ray * range;
}

Vec3 birds(Random& random) {
  const double draw = random.uniform();
  if (draw < 1e-6) return random.in_cube(5e4);
  Vec3 p = terrain(random);
  if (draw < 1e-3) p.z += random.uniform(1, 300);
  return p;
}

Vec3 zeros(Random& random) {
  return random.uniform() < 0.2 ? Vec3{} : terrain(random);
}

Vec3 lattice(Random& random) {
  const Vec3 p = terrain(random) * 4;
  return Vec3{std::rint(p.x), std::rint(p.y), std::rint(p.z)} / 4;
}

Vec3 utm(Random& random) {
  return terrain(random) / 50 + Vec3{691000, 5334000, 520};
}

constexpr std::array samplers{terrain, sphere, torus, cube, station, birds, zeros, lattice, utm};
constexpr std::array<SyntheticScan::Shape, samplers.size()> shape_list{{
    {"terrain", "hills over 1000 x 600 units"},
    {"sphere", "radius 1, at the origin"},
    {"torus", "a tube of radius 0.35 around the unit circle"},
    {"cube", "the six faces of a cube of side 2"},
    {"station", "a hall seen from one tripod, dense near it and sparse far off"},
    {"birds", "terrain, plus strays above it and a few very far away"},
    {"zeros", "terrain in which every fifth point, on average, is 0 0 0"},
    {"lattice", "terrain rounded to steps of 0.25, full of ties"},
    {"utm", "a small terrain in map coordinates, as doubles"},
}};

}  // namespace

std::span<const SyntheticScan::Shape> SyntheticScan::shapes() {
  return shape_list;
}

SyntheticScan::SyntheticScan(std::string_view shape, std::uint64_t seed, double noise, double strays)
    : shape_(
          static_cast<std::size_t>(std::ranges::find(shape_list, shape, &Shape::name) - shape_list.begin())),
      seed_(scramble(seed)),
      noise_(noise),
      strays_(strays) {
  ensure(shape_ < shape_list.size(), "unknown synthetic shape");
  Box box;
  Random random(0);
  for (int i = 0; i < 64; ++i) box.add(samplers[shape_](random));
  stray_reach_ = 0.1 * norm(box.extent());
}

bool SyntheticScan::needs_doubles() const {
  return samplers[shape_] == utm;
}

Vec3 SyntheticScan::point(std::uint64_t i) const {
  Random random(scramble(seed_ + i));
  Vec3 p = samplers[shape_](random);
  if (noise_ > 0) p += random.gaussians() * noise_;
  if (strays_ > 0 && random.uniform() < strays_) p += random.in_cube(stray_reach_);
  return needs_doubles() ? p : widen(narrow(p));
}

}  // namespace pointsweep
