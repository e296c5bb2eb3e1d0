#include "stream/synthetic/landscape.h"

#include <cmath>

#include "stream/synthetic/random.h"

namespace pointsweep::synthetic {
namespace {

// The land is a grid of square lots, whose middles lie at multiples of their side.
constexpr double lot_side = 26;
constexpr std::int64_t rows_between_lines = 15;
constexpr double span_length = 150;
constexpr double overhang = 10;  // How far a thing may reach out of its lot or its span.
constexpr double beam_radius = 0.08;

enum class Use : std::uint8_t { houses, wood, meadow };

/// Lots share their use in blocks of three by three.
Use use_of(std::uint64_t seed, std::int64_t column, std::int64_t row) {
  const auto block = [](std::int64_t lot) { return std::llround(static_cast<double>(lot) / 3); };
  if (block(column) == 0 && std::abs(row) <= 2)
    return row > 0 ? Use::houses : column < 0 ? Use::wood : Use::meadow;
  const double draw = Random(~seed, block(column), block(row + 1)).uniform();
  return draw < 0.3 ? Use::houses : draw < 0.7 ? Use::wood : Use::meadow;
}

void add_house(const Vec3& foot, Random& random, std::vector<Solid>& solids) {
  constexpr double footing = 4;  // So that the walls reach sloping ground.
  const double heading = random.uniform(0, turn);
  const double half_width = random.uniform(3.5, 5.5);
  const double slope = random.chance(0.25) ? 0 : random.uniform(0.5, 0.9);
  const double height = random.uniform(4.5, 8) + slope * half_width;
  const House house{foot + Vec3{0, 0, height},
                    {std::cos(heading), std::sin(heading), 0},
                    random.uniform(5.5, 8.5),
                    half_width,
                    slope,
                    height + footing};
  solids.push_back({Class::building, house});
}

void add_tree(const Vec3& foot, double height, Random& random, std::vector<Solid>& solids) {
  const bool is_conifer = random.chance(0.45);
  const double radius = height * random.uniform(0.15, 0.2);
  solids.push_back(
      {Class::tree, Crown{foot + Vec3{0, 0, height}, radius, (is_conifer ? 0.8 : 0.5) * height, is_conifer}});
  for (int bough = 0; bough < 4 && !is_conifer; ++bough) {
    const double angle = (bough + random.uniform(0, 0.7)) * turn / 4;
    const Vec3 top{radius * std::cos(angle), radius * std::sin(angle), height * random.uniform(0.62, 0.88)};
    solids.push_back(
        {Class::tree, Crown{foot + top, radius * random.uniform(0.6, 0.9), 0.32 * height, false}});
  }
  solids.push_back({Class::tree, Rod{foot + Vec3{0, 0, 0.5}, foot + Vec3{0, 0, 0.4 * height}, 0.2}});
}

void add_shrub(const Vec3& foot, Random& random, std::vector<Solid>& solids) {
  const double height = random.uniform(1.5, 3);
  solids.push_back({Class::shrub, Crown{foot + Vec3{0, 0, height}, 0.8 * height, height - 0.4, false}});
}

/// Where a pylon holds its wires, from its foot: on two arms, and at the tip.
constexpr std::array<Vec3, 5> hooks{{{0, -7, 19}, {0, 7, 19}, {0, -4.5, 24}, {0, 4.5, 24}, {0, 0, 29}}};

void add_pylon(const Vec3& foot, std::vector<Solid>& solids) {
  const auto add = [&](const Vec3& from, const Vec3& to) {
    solids.push_back({Class::pylon, Rod{foot + from, foot + to, beam_radius + 0.05}});
  };
  const auto corner = [](int leg, double z) {
    const double half = 3 * (1 - z / hooks.back().z);
    return Vec3{leg % 4 < 2 ? half : -half, (leg + 1) % 4 < 2 ? half : -half, z};
  };
  constexpr std::array<double, 7> levels{0, 6, 11, 15, 19, 24, 29};
  for (int leg = 0; leg < 4; ++leg) {
    for (std::size_t level = 1; level < levels.size(); ++level) {
      add(corner(leg, levels[level - 1]), corner(leg, levels[level]));
      add(corner(leg, levels[level - 1]), corner(leg + 1, levels[level]));
      add(corner(leg, levels[level]), corner(leg + 1, levels[level]));
    }
    for (const Vec3& hook : hooks) {
      if (hook.y * corner(leg, 0).y > 0) add(corner(leg, hook.z + 1), hook);
    }
  }
}

/// The indices of the multiples of `step` that lie within `reach` of an interval.
std::array<std::int64_t, 2> multiples_near(double lo, double hi, double step, double reach) {
  return {std::llround(std::ceil((lo - reach) / step)), std::llround(std::floor((hi + reach) / step))};
}

}  // namespace

Landscape::Landscape(std::uint64_t seed) : seed_(scramble(seed)) {
  Random random(seed_);
  for (double& phase : phases_) phase = random.uniform(0, turn);
}

double Landscape::ground(double x, double y) const {
  return 7 * std::sin(x / 97 + phases_[0]) * std::sin(y / 71 + phases_[1]) +
         2 * std::sin(x / 31 + y / 23 + phases_[2]) + 0.15 * std::sin(x / 3.7 - y / 4.3 + phases_[3]);
}

void Landscape::add_lot(std::int64_t column, std::int64_t row, std::vector<Solid>& solids) const {
  Random random(seed_, column, row);
  const auto spot = [&](double dx, double dy, double jitter) {
    const Vec3 shift = random.in_cube(jitter);
    return on_ground(static_cast<double>(column) * lot_side + dx + shift.x,
                     static_cast<double>(row) * lot_side + dy + shift.y);
  };
  const auto plant = [&](const Vec3& foot, double least, double most) {
    add_tree(foot, random.uniform(least, most), random, solids);
  };
  const bool is_under_wires = row % rows_between_lines == 0;
  const Use use = is_under_wires ? Use::meadow : use_of(seed_, column, row);
  if (use == Use::houses) {
    add_house(spot(0, 0, 1.5), random, solids);
    if (random.chance(0.6)) plant(spot(11, 11, 1), 7, 12);
  } else if (use == Use::wood) {
    for (const double dx : {-8.5, 0.0, 8.5}) {
      for (const double dy : {-8.5, 0.0, 8.5}) {
        if (random.chance(0.85)) plant(spot(dx, dy, 3), 11, 21);
      }
    }
  } else if (!is_under_wires && random.chance(0.3)) {
    plant(spot(0, 0, 8), 10, 18);
  }
  if (is_under_wires || (use != Use::houses && random.chance(0.7))) add_shrub(spot(0, 0, 11), random, solids);
}

void Landscape::add_span(std::int64_t span, double y, std::vector<Solid>& solids) const {
  constexpr int pieces = 30;
  constexpr double sag = 4.5;
  const Vec3 first = on_ground(static_cast<double>(span) * span_length, y);
  const Vec3 second = on_ground(first.x + span_length, y);
  add_pylon(first, solids);
  for (const Vec3& hook : hooks) {
    const auto place = [&](int piece) {
      const double share = static_cast<double>(piece) / pieces;
      return first + (second - first) * share + hook - Vec3{0, 0, 4 * sag * share * (1 - share)};
    };
    for (int piece = 0; piece < pieces; ++piece)
      solids.push_back({Class::wire, Rod{place(piece), place(piece + 1), beam_radius}});
  }
}

std::vector<Solid> Landscape::solids_near(const Box& box) const {
  std::vector<Solid> solids;
  const auto rows = multiples_near(box.lo.y, box.hi.y, lot_side, lot_side / 2 + overhang);
  const auto columns = multiples_near(box.lo.x, box.hi.x, lot_side, lot_side / 2 + overhang);
  const auto spans = multiples_near(box.lo.x - span_length, box.hi.x, span_length, overhang);
  for (std::int64_t row = rows[0]; row <= rows[1]; ++row) {
    for (std::int64_t column = columns[0]; column <= columns[1]; ++column) add_lot(column, row, solids);
    if (row % rows_between_lines != 0) continue;
    for (std::int64_t span = spans[0]; span <= spans[1]; ++span)
      add_span(span, static_cast<double>(row) * lot_side, solids);
  }
  return solids;
}

}  // namespace pointsweep::synthetic
