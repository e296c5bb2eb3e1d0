#include "tests/support/scenes.h"

#include <cmath>
#include <random>

#include "pointsweep/steps.h"
#include "tests/support/file_runs.h"

namespace pointsweep::test {

std::vector<Vec3> noisy_floor(std::size_t count, double noise, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  std::uniform_real_distribution<double> place(0, std::sqrt(static_cast<double>(count)));
  std::normal_distribution<double> error;
  std::vector<Vec3> points(count);
  for (Vec3& p : points) p = {place(random), place(random), noise * error(random)};
  return points;
}

std::vector<Vec3> scan_lines(int lines, int length, double pitch, double noise) {
  std::mt19937_64 random(static_cast<std::uint64_t>(lines));
  std::normal_distribution<double> error;
  std::vector<Vec3> points;
  for (int line = 0; line < lines; ++line) {
    for (int x = 0; x < length; ++x) {
      const double off = noise * error(random);
      points.push_back({static_cast<double>(x), line * pitch + off, -off});
    }
  }
  return points;
}

Table with_flags(std::span<const Vec3> points, const std::string& name, std::size_t stride) {
  constexpr auto type = ScalarType::float64;
  std::vector<std::vector<double>> rows;
  for (const Vec3& p : points) rows.push_back({p.x, p.y, p.z, rows.size() % stride == 0 ? 1.0 : 0.0});
  return table_of({{"x", type}, {"y", type}, {"z", type}, {name, ScalarType::uint8}}, rows);
}

std::string notices_of(std::span<const Vec3> points, const std::vector<std::string>& steps) {
  const TempFolder scratch;
  Messages messages;
  Report report;
  run(Table::of(points), StepRegistry().parse(steps),
      {.scratch = scratch.path().string(), .observer = &messages}, report);
  std::string text;
  for (const std::string& notice : messages.notices) text += notice + '\n';
  return text;
}

}  // namespace pointsweep::test
