#include <hwy/targets.h>

#include <algorithm>
#include <array>
#include <catch2/catch.hpp>
#include <cmath>
#include <memory>
#include <random>
#include <string>
#include <vector>

#include "operators/denoising/length_histogram.h"
#include "tests/operators/denoising/shape_errors.h"
#include "tests/support/chains.h"
#include "tests/support/clouds.h"
#include "tests/support/reference.h"
#include "tests/support/scenes.h"

namespace pointsweep::test {
namespace {

/// Random points at a mean spacing of 1 over a square, with Gaussian heights.
std::vector<Vec3> noisy_floor(int side, double noise, std::uint64_t seed = 1, double level = 0) {
  std::mt19937_64 random(seed);
  std::uniform_real_distribution<double> place(0, side);
  std::normal_distribution<double> gaussian;
  std::vector<Vec3> points(static_cast<std::size_t>(side) * side);
  for (Vec3& p : points) p = {place(random), place(random), level + noise * gaussian(random)};
  return points;
}

std::vector<Vec3> joined(std::vector<Vec3> first, const std::vector<Vec3>& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

std::vector<Vec3> denoised(const std::vector<Vec3>& points, const std::string& step = "denoise") {
  return run_steps(points, {step}).positions();
}

double mean_height(std::span<const Vec3> points) {
  double sum = 0;
  for (const Vec3& p : points) sum += p.z;
  return sum / static_cast<double>(points.size());
}

double rms_height(std::span<const Vec3> points, double level = 0) {
  double sum = 0;
  for (const Vec3& p : points) sum += (p.z - level) * (p.z - level);
  return std::sqrt(sum / static_cast<double>(points.size()));
}

std::vector<double> moves_of(const std::vector<Vec3>& before, const std::vector<Vec3>& after) {
  std::vector<double> moves;
  for (std::size_t i = 0; i < before.size(); ++i) {
    if (before[i] != after[i]) moves.push_back(norm(after[i] - before[i]));
  }
  return moves;
}

double figure_of(const Report& report, std::string_view what) {
  const auto figure = std::ranges::find(report.figures, what, &Figure::what);
  REQUIRE(figure != report.figures.end());
  return figure->value;
}

bool names_denoise(const std::vector<Vec3>& points, const std::string& step) {
  return notices_of(points, {step}).find("'denoise'") != std::string::npos;
}

}  // namespace

TEST_CASE("denoise clears faces, edges and curves") {
  const Vec3 errors = shape_errors("denoise", 0, 0.004, Part::whole);
  CHECK(errors.x <= 0.16);
  CHECK(errors.y <= 0.35);
  CHECK(errors.z <= 0.12);
}

TEST_CASE("denoise finds light and heavy noise, and reports it with its moves") {
  const double noise = GENERATE(0.03, 0.3, 1.0, 2.5);
  CAPTURE(noise);
  const auto points = noisy_floor(70, noise);
  Report report;
  const auto result = run_steps(points, {"denoise"}, &report).positions();
  CHECK(rms_height(result) < (noise < 2 ? 0.25 : 0.45) * noise);  // Borders stay rough in the heaviest noise.
  CHECK(figure_of(report, "noise") == Approx(noise).epsilon(0.15));
  const auto moves = moves_of(points, result);
  CHECK(figure_of(report, "median move") == Approx(median(moves)).epsilon(0.01));
  CHECK(figure_of(report, "largest move") == Approx(std::ranges::max(moves)));
  CHECK(tally(report, "denoise", "moved") == moves.size());
}

TEST_CASE("denoise follows noise that grows across a scan") {
  auto points = noisy_floor(100, 1);
  const auto noise_at = [](const Vec3& p) { return 0.02 * std::pow(50, p.x / 100); };
  for (Vec3& p : points) p.z *= noise_at(p);
  std::array<std::vector<Vec3>, 4> strips;
  for (const Vec3& p : denoised(points)) {
    strips.at(static_cast<std::size_t>(std::clamp(p.x / 25, 0.0, 3.0)))
        .push_back({p.x, p.y, p.z / noise_at(p)});
  }
  for (const auto& strip : strips) CHECK(rms_height(strip) < 0.35);
}

TEST_CASE("denoise does nothing to a clean scan") {
  const auto points = synthetic(GENERATE("cube", "sphere", "torus"), 20000);
  CHECK(largest_difference(denoised(points), points) == 0);
}

TEST_CASE("denoise keeps two close sheets apart, and cleans both") {
  const auto [gap, noise] = GENERATE(std::pair{1.7, 0.14}, std::pair{0.4, 0.05}, std::pair{4.0, 0.4});
  CAPTURE(gap, noise);
  const auto result = denoised(joined(noisy_floor(50, noise, 1), noisy_floor(50, noise, 2, gap)));
  const auto lower = std::span(result).first(2500);
  const auto upper = std::span(result).last(2500);
  CHECK(mean_height(upper) - mean_height(lower) == Approx(gap).epsilon(0.05));
  CHECK(rms_height(lower) < 0.7 * noise);
  CHECK(rms_height(upper, gap) < 0.7 * noise);
}

TEST_CASE("denoise leaves a crown, a wire, strays and duplicates alone") {
  std::mt19937_64 random(3);
  std::uniform_real_distribution<double> uniform(-1, 1);
  std::vector<Vec3> others(300, Vec3{-20, 0, 0});
  while (others.size() < 4000) {
    const Vec3 p{uniform(random), uniform(random), uniform(random)};
    if (norm(p) < 1) others.push_back(p * 8 + Vec3{20, 20, 14});
  }
  for (int i = 0; i < 300; ++i)
    others.push_back({i * 0.2, 50 + 0.05 * uniform(random), 20 + 0.05 * uniform(random)});
  for (int i = 0; i < 5; ++i) others.push_back({50, 10.0 * i + 5, -12});
  const auto result = denoised(joined(others, noisy_floor(60, 0.1)));
  CHECK(moves_of(others, result).empty());
  CHECK(rms_height(std::span(result).last(3600)) < 0.02);
}

TEST_CASE("denoise spares most of a crown that fades away from its top") {
  std::mt19937_64 random(4);
  std::uniform_real_distribution<double> uniform(-1, 1);
  std::exponential_distribution<double> depth(1.5);
  std::vector<Vec3> crown;
  while (crown.size() < 4000) {
    Vec3 p{uniform(random), uniform(random), 0};
    if (norm(p) >= 1) continue;
    p.z = std::sqrt(1 - dot(p, p)) - depth(random);
    if (norm(p) < 1) crown.push_back(p);
  }
  CHECK(moves_of(crown, denoised(crown)).size() < crown.size() / 2);
}

TEST_CASE("denoise takes split pulses for foliage") {
  const auto points = noisy_floor(60, 0.2);
  const Table table =
      run_steps(points, {"assign:number_of_returns=1+(x<30)", "assign:return_number=number_of_returns"});
  const auto result = run_steps(table, {"denoise"}).positions();
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (points[i].x < 28) REQUIRE(result[i] == points[i]);
    if (points[i].x > 40) REQUIRE(result[i] != points[i]);
  }
}

TEST_CASE("a known noise bounds the moves of denoise") {
  const auto points = noisy_floor(50, 0.8);
  CHECK(rms_height(denoised(points, "denoise:noise=0.8")) < 0.2);
  CHECK(largest_difference(denoised(points, "denoise:noise=0.01"), points) <= 0.0501);
  CHECK_THROWS_AS(denoised(points, "denoise:noise=0"), UsageError);
}

TEST_CASE("points slide along a sheet only in heavy noise, and only if they may") {
  const auto median_slide = [](double noise, const std::string& step) {
    const auto points = noisy_floor(50, noise);
    auto result = denoised(points, step);
    for (std::size_t i = 0; i < points.size(); ++i) result[i].z = points[i].z;
    return median(moves_of(points, result)) / noise;
  };
  CHECK(median_slide(0.1, "denoise") < 0.03);
  CHECK(median_slide(0.5, "denoise") > 0.3);
  CHECK(median_slide(0.5, "denoise:slide=false") < 0.1);
}

TEST_CASE("denoise is free of units, local and repeatable") {
  auto points = noisy_floor(50, 1);
  for (Vec3& p : points) p.z *= p.x < 25 ? 0.2 : 1;
  const auto expected = check_repeatable(Table::of(points), {"denoise"}).positions();
  REQUIRE(moves_of(points, expected).size() > 1800);

  auto with_far = denoised(joined(points, noisy_floor(30, 3, 2, 500)));
  with_far.resize(points.size());
  CHECK(with_far == expected);

  for (const double unit : {1e-6, 3.7e4}) {
    const Vec3 shift = Vec3{691000, 5334000, 500} * unit;
    auto scaled = points;
    for (Vec3& p : scaled) p = p * unit + shift;
    scaled = denoised(scaled);
    for (Vec3& p : scaled) p = (p - shift) / unit;
    CHECK(median(moves_of(expected, scaled)) < 1e-4);
  }

  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    CAPTURE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    const auto result = denoised(points);
    hwy::SetSupportedTargetsForTest(0);
    CHECK(largest_difference(result, expected) < 0.05);
  }
}

TEST_CASE("denoise copes with tiny clouds") {
  for (const int side : {0, 1, 2, 5, 6, 7, 12}) {
    const auto points = noisy_floor(side, 0.6);
    const auto result = denoised(points);
    CHECK(std::ranges::all_of(result, is_finite<double>));
    if (side < 6) CHECK(result == points);
  }
}

TEST_CASE("smooth names denoise where it finds no thin surface") {
  CHECK(names_denoise(noisy_floor(40, 1.5), "smooth"));
  CHECK(names_denoise(noisy_floor(40, 1.5), "smooth:method=isotropic"));
  CHECK(!names_denoise(noisy_floor(40, 0.2), "smooth"));
  CHECK(!names_denoise(synthetic("cube", 40000, 1, 0.004), "smooth"));
}

TEST_CASE("a histogram of lengths gives their median and their largest") {
  const auto lengths = std::make_unique<LengthHistogram>();
  CHECK(std::isnan(lengths->median()));
  for (const float length : {3e20F, 1e-20F, 0.7F, 0.1F, 5.0F}) lengths->add(length);
  CHECK(lengths->median() == Approx(0.7).epsilon(0.01));
  CHECK(lengths->largest() == 3e20F);
}

}  // namespace pointsweep::test
