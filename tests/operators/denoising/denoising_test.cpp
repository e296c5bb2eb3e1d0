// mollify, fair and smooth.

#include <hwy/targets.h>

#include <catch2/catch.hpp>
#include <numbers>

#include "tests/operators/denoising/shape_errors.h"
#include "tests/support/chains.h"
#include "tests/support/clouds.h"
#include "tests/support/reference.h"

namespace pointsweep::test {
namespace {

/// The formulas of docs/cleaning.md and docs/normals.md, in plain doubles.
class Model {
 public:
  Model(std::vector<Vec3> start, const Neighborhood& neighborhood)
      : points(std::move(start)), lists_(all_neighbors(points, neighborhood)) {
    fit();
  }

  void fit() {
    normals.clear();
    fits_.clear();
    areas_.clear();
    weights_.clear();
    for (std::size_t i = 0; i < points.size(); ++i) {
      const Components& c = fits_.emplace_back(components_of(points, i, lists_[i]));
      normals.push_back(c.normal);
      areas_.push_back(c.radius * c.radius / static_cast<double>(lists_[i].size()));
      weights_.push_back(std::pow(0.01 + c.values[0] / c.values[1], -4));
    }
  }

  void mollify(int rounds) {
    for (int round = 0; round < rounds; ++round) {
      auto next = normals;
      for (std::size_t i = 0; i < points.size(); ++i) {
        next[i] = next[i] * weights_[i];
        for (const std::uint32_t j : lists_[i])
          next[i] += turned(j, i) * (weights_[j] * kernel(i, j, turned(j, i)));
        next[i] = next[i] / norm(next[i]);
      }
      normals = next;
      weights_ = areas_;
    }
  }

  void move(bool midnormal) {
    auto next = points;
    for (std::size_t i = 0; i < points.size(); ++i) {
      Vec3 sum{};
      double total = areas_[i];
      for (const std::uint32_t j : lists_[i]) {
        const Vec3 across = midnormal ? (normals[i] + turned(j, i)) / 2 : normals[j];
        const double weight = areas_[j] * kernel(i, j, across);
        sum += normals[midnormal ? i : j] * (weight * dot(points[j] - points[i], across));
        total += weight;
      }
      next[i] += sum / total;
    }
    points = next;
  }

  /// One Laplacian step; `cutoff` takes the size of a directional curvature.
  void flow(double step, bool tangential, double (*cutoff)(double)) {
    auto next = points;
    for (std::size_t i = 0; i < points.size(); ++i) {
      Vec3 mean{};
      for (const std::uint32_t j : lists_[i]) {
        const Vec3 d = points[j] - points[i];
        const double curvature = 2 * dot(normals[i], d) / dot(d, d) * fits_[i].radius;
        mean += d * (cutoff(std::abs(curvature)) / static_cast<double>(lists_[i].size()));
      }
      next[i] += (tangential ? mean : normals[i] * dot(mean, normals[i])) * step;
    }
    points = next;
    fit();
  }

  std::vector<Vec3> points;
  std::vector<Vec3> normals;
  Vec3 widths{1.5, 0.5, 18};

 private:
  Vec3 turned(std::size_t j, std::size_t i) const {
    return dot(normals[i], normals[j]) < 0 ? -normals[j] : normals[j];
  }

  double kernel(std::size_t i, std::size_t j, const Vec3& across) const {
    const Vec3 d = (points[j] - points[i]) / fits_[i].radius;
    const Vec3 scaled{norm(d) / widths.x, dot(d, across) / widths.y,
                      norm(normals[i] - turned(j, i)) / (widths.z * std::numbers::pi / 180)};
    return std::exp(-dot(scaled, scaled) / 2);
  }

  std::vector<List> lists_;
  std::vector<Components> fits_;
  std::vector<double> areas_;
  std::vector<double> weights_;
};

/// Checks a chain's positions with each instruction set that this machine has.
void check_positions(const Table& input, const std::vector<std::string>& steps, const Model& model) {
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    CAPTURE(steps, hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    const auto result = run_steps(input, steps).positions();
    hwy::SetSupportedTargetsForTest(0);
    CHECK(largest_difference(result, model.points) < 2e-5);
  }
  CHECK(largest_difference(input.positions(), model.points) > 0.01);
}

void check_at_most(const Vec3& measured, const Vec3& limits) {
  CHECK(measured.x <= limits.x);
  CHECK(measured.y <= limits.y);
  CHECK(measured.z <= limits.z);
}

/// A grid with the heights x² / 2 rx + y² / 2 ry, about its centre.
std::vector<Vec3> paraboloid(double rx, double ry) {
  auto points = square_grid(9);
  for (Vec3& p : points) p.z = (p.x - 4) * (p.x - 4) / (2 * rx) + (p.y - 4) * (p.y - 4) / (2 * ry);
  return points;
}

}  // namespace

TEST_CASE("mollify follows its formula") {
  const auto points = synthetic("cube", 900, 1, 0.02);
  Model model(points, {16});
  const auto fitted = model.normals;
  model.mollify(2);
  const auto normals = run_steps(points, {"mollify"}).normals();
  CHECK(largest_tilt(normals, model.normals) < 1e-4);
  CHECK(largest_tilt(normals, fitted) > 0.3);
  CHECK(std::ranges::all_of(normals, [](const Vec3& n) { return n.z >= 0; }));
}

TEST_CASE("fair follows its formula") {
  const auto points = synthetic("cube", 900, 2, 0.02);
  SECTION("by default") {
    Model model(points, {16});
    model.mollify(1);
    model.move(false);
    check_positions(Table::of(points), {"fair"}, model);
  }
  SECTION("within a radius, with other widths") {
    Model model(points, {0, 0.45});
    model.widths = {0.7, 0.2, 40};
    model.mollify(3);
    model.move(false);
    check_positions(Table::of(points), {"fair:radius=0.45,mollify=3,distance=0.7,height=0.2,angle=40"},
                    model);
  }
  SECTION("on the normals of an earlier step") {
    Model model(points, {37});
    model.normals = run_steps(points, {"normals:k=9"}).normals();
    model.move(false);
    check_positions(Table::of(points), {"normals:k=9", "fair:k=37,mollify=0"}, model);
  }
}

TEST_CASE("the mid-normal flow follows its formula") {
  const auto points = synthetic("torus", 900, 3, 0.01);
  Model model(points, {13});
  for (const int steps : {6, 2}) {
    model.fit();
    model.mollify(2);
    for (int step = 0; step < steps; ++step) model.move(true);
  }
  check_positions(Table::of(points), {"smooth:k=13,iterations=8"}, model);
}

TEST_CASE("the Laplacian flows follow their formulas") {
  struct Case {
    const char* options;
    double step;
    bool tangential;
    double (*cutoff)(double);
  };
  const Case c =
      GENERATE(Case{"method=isotropic", 0.5, false, [](double) { return 1.0; }},
               Case{"method=isotropic,tangential,step=0.3", 0.3, true, [](double) { return 1.0; }},
               Case{"method=directional,tangential", 0.5, true,
                    [](double k) { return k < 0.5 ? 1 : 0.25 / (0.25 + 10 * (k - 0.5) * (k - 0.5)); }},
               Case{"method=directional,cutoff=sharp,threshold=0.8", 0.5, false,
                    [](double k) { return k < 0.8 ? 1.0 : 0.0; }});
  const auto points = synthetic("cube", 700, 4, 0.02);
  Model model(points, {18});
  for (int step = 0; step < 2; ++step) model.flow(c.step, c.tangential, c.cutoff);
  check_positions(Table::of(points), {std::string("smooth:k=18,iterations=2,") + c.options}, model);
}

TEST_CASE("each criterion tells features from other points") {
  // With so low a threshold a feature ignores every neighbour that is off its plane, and stays.
  const auto is_feature = [](const std::vector<Vec3>& points, const std::string& criterion) {
    const std::string step = "smooth:method=directional,iterations=1,k=8,cutoff=sharp,threshold=1e-4,";
    return std::abs(run_steps(points, {step + criterion}).positions()[40].z) < 1e-9;
  };
  // The principal curvatures are 0.1 and 0.025, and the radius is about 1.416.
  const auto bowl = paraboloid(10, 40);
  CHECK(is_feature(bowl, "feature=quotient,feature_threshold=0.26"));
  CHECK(!is_feature(bowl, "feature=quotient,feature_threshold=0.24"));
  CHECK(!is_feature(paraboloid(10, 10), "feature=quotient"));
  for (const std::string criterion : {"feature=principal", "feature=directional"}) {
    CHECK(is_feature(bowl, criterion + ",feature_threshold=0.135"));
    CHECK(!is_feature(bowl, criterion + ",feature_threshold=0.145"));
  }
}

TEST_CASE("hold_flat holds flat interiors still") {
  auto points = square_grid(30);
  for (Vec3& p : points) p.z = std::sin(p.x * 7 + p.y * p.y) * (p.x < 15 ? 0.01 : 0.3);
  const std::string method = GENERATE("midnormal", "directional", "isotropic");
  const auto held = run_steps(points, {"smooth:iterations=1,hold_flat=0.01,method=" + method}).positions();
  const auto free = run_steps(points, {"smooth:iterations=1,method=" + method}).positions();
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (points[i].x < 11) REQUIRE((held[i] == points[i] && free[i] != points[i]));
    if (points[i].x > 18) REQUIRE(held[i] == free[i]);
  }
}

TEST_CASE("no point moves further than its neighbourhood's radius, even on a coarse grid") {
  std::vector<Vec3f> coarse;  // Floats are 1/16 apart here.
  for (const Vec3& p : synthetic("sphere", 400, 5, 0.02)) coarse.push_back(narrow(p + Vec3{6e5, 6e5, 6e5}));
  const Table input = Table::of(coarse);
  const auto points = input.positions();
  const auto moved = run_steps(input, {"smooth:method=isotropic,tangential,iterations=80"}).positions();
  const auto lists = all_neighbors(points, {16});
  std::vector<double> shares;
  for (std::size_t i = 0; i < points.size(); ++i) {
    shares.push_back(norm(moved[i] - points[i]) / norm(points[lists[i].back()] - points[i]));
  }
  CHECK(std::ranges::max(shares) <= 1);
  CHECK(median(shares) > 0.8);
}

TEST_CASE("open borders do not creep, and exact planes stay") {
  const std::string step = GENERATE("fair", "smooth:iterations=30", "smooth:method=directional,iterations=30",
                                    "smooth:method=isotropic,iterations=30");
  CAPTURE(step);
  auto points = square_grid(20);
  CHECK(run_steps(points, {step}).positions() == points);
  for (Vec3& p : points) p.z = 0.1 * std::sin(p.x * 7 + p.y * p.y);
  auto moved = run_steps(points, {step}).positions();
  for (Vec3& p : moved) p.z = 0;
  CHECK(largest_difference(moved, square_grid(20)) < 0.02);
}

TEST_CASE("the mid-normal flow does not shrink a sphere") {
  const auto points = synthetic("sphere", 5000, 6, 0.005);
  const auto shrinkage = [&](const char* step) {
    double sum = 0;
    for (const Vec3& p : run_steps(points, {step}).positions()) sum += 1 - norm(p);
    return sum / static_cast<double>(points.size());
  };
  CHECK(std::abs(shrinkage("smooth:iterations=12")) < 5e-4);
  CHECK(shrinkage("smooth:iterations=12,method=isotropic") > 1e-2);
}

TEST_CASE("denoising removes most noise from faces, edges and curves") {
  check_at_most(shape_errors("fair:k=32", 1, 0.004), {0.31, 0.57, 0.32});
  check_at_most(shape_errors("smooth", 2, 0.004), {0.29, 0.525, 0.244});
  check_at_most(shape_errors("smooth", 3, 0.001), {0.3, 0.8, 0.3});
  check_at_most(shape_errors("smooth", 4, 0.008), {0.3, 0.6, 0.3});
}

}  // namespace pointsweep::test
