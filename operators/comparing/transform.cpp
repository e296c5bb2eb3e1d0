#include "operators/comparing/transform.h"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>
#include <utility>
#include <vector>

#include "core/engine/georeference.h"

namespace pointsweep {
namespace {

class AffineMapping final : public Mapping {
 public:
  AffineMapping(const Matrix& matrix, Georeference::LocalScale scale)
      : matrix_(matrix), scale_(std::move(scale)) {}

  void move(std::span<Vec3> points, std::span<AxisImages> images) const override {
    for (std::size_t i = 0; i < points.size(); ++i) {
      const Vec3 point = std::exchange(points[i], transformed(matrix_, points[i]));
      if (!is_finite(points[i])) {
        throw InputError(
            fmt::format("step 'transform': the point {} {} {} leaves the range of numbers; remove it first, "
                        "or check the matrix",
                        point.x, point.y, point.z));
      }
      if (!images.empty()) images[i] = in_metres(scale_(point), scale_(points[i]));
    }
  }

  bool turns() const override {
    return !std::ranges::equal(matrix_, identity_matrix, [](const auto& a, const auto& b) {
      return std::equal(a.begin(), a.begin() + 3, b.begin());
    });
  }

  /// An axis that stems from one other alone takes over its lattice, so that nothing is rounded.
  std::optional<CoordinateGrid> lattice(const std::optional<CoordinateGrid>& before) const override {
    if (!before) return std::nullopt;
    const auto& [x, y, z] = before->axes;
    CoordinateGrid after;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const auto& row = matrix_[axis];
      const Vec3 steps{row[0] * x.scale, row[1] * y.scale, row[2] * z.scale};
      const bool is_exact = std::count(row.begin(), row.begin() + 3, 0.0) == 2;
      after.axes[axis].scale = is_exact ? std::abs(steps.x + steps.y + steps.z) : decimal_step(norm(steps));
      if (is_exact) after.axes[axis].offset = transformed(matrix_, {x.offset, y.offset, z.offset})[axis];
    }
    return after;
  }

 private:
  /// The axes may have different units, which directions in space know nothing of.
  AxisImages in_metres(const Vec3& before, const Vec3& after) const {
    const auto image = [&](std::size_t j) {
      return Vec3{matrix_[0][j] * after.x, matrix_[1][j] * after.y, matrix_[2][j] * after.z} / before[j];
    };
    return {image(0), image(1), image(2)};
  }

  Matrix matrix_;
  Georeference::LocalScale scale_;
};

class Transform final : public Step {
 public:
  explicit Transform(const Matrix& matrix) : matrix_(matrix) {}

  Needs needs() const override { return Placing::needs(); }
  void apply(Scene& scene) const override {
    Placing& placing = Placing::of(scene);
    placing.relocate(std::make_shared<AffineMapping>(matrix_, placing.georeference().local_scale()));
  }

 private:
  Matrix matrix_;
};

/// Turns `matrix` further about an axis; exactly, by a multiple of a right angle.
void rotate_about(std::size_t axis, double degrees, Matrix& matrix) {
  const double radians = std::remainder(degrees, 360) * std::numbers::pi / 180;
  const bool is_right = std::remainder(degrees, 90) == 0;
  const double cosine = is_right ? std::round(std::cos(radians)) : std::cos(radians);
  const double sine = is_right ? std::round(std::sin(radians)) : std::sin(radians);
  auto& u = matrix[(axis + 1) % 3];
  auto& v = matrix[(axis + 2) % 3];
  for (std::size_t j = 0; j < 3; ++j)
    v[j] = sine * std::exchange(u[j], cosine * u[j] - sine * v[j]) + cosine * v[j];
}

/// `alone` makes three of a single number.
Vec3 one_or_three(const Options& options, std::string_view name, const Vec3& alone) {
  const std::vector<double> values = options.numbers(name);
  if (values.size() == 1) return alone * values[0];
  if (values.size() == 3) return {values[0], values[1], values[2]};
  throw UsageError(fmt::format("{} must be one number or three, not '{}'", name, options.text(name)));
}

Matrix matrix_of(const Options& options) {
  const bool has_parts = options.given("translate") || options.given("rotate") || options.given("scale");
  if (options.given("matrix") && (has_parts || options.given("center")))
    throw UsageError("matrix does not go with translate, rotate, scale or center; use two steps");
  if (options.given("matrix")) return read_matrix(options.text("matrix"));
  if (!has_parts) throw UsageError("give matrix=FILE, or some of translate, rotate and scale");

  const Vec3 scale = one_or_three(options, "scale", {1, 1, 1});
  const Vec3 degrees = one_or_three(options, "rotate", {0, 0, 1});
  if (scale.x == 0 || scale.y == 0 || scale.z == 0)
    throw UsageError("a scale of 0 would flatten the cloud; to do that, use the step assign");
  Matrix matrix = identity_matrix;
  for (std::size_t axis = 0; axis < 3; ++axis) matrix[axis][axis] = scale[axis];
  for (std::size_t axis = 0; axis < 3; ++axis) rotate_about(axis, degrees[axis], matrix);
  const Vec3 center = options.vector("center");
  const Vec3 shift = (center - transformed(matrix, center)) + options.vector("translate");
  for (std::size_t axis = 0; axis < 3; ++axis) matrix[axis][3] = shift[axis];
  return matrix;
}

}  // namespace

std::unique_ptr<Step> make_transform(const Matrix& matrix) {
  return std::make_unique<Transform>(matrix);
}

StepInfo transform_step() {
  using Kind = Option::Kind;
  return {
      .name = "transform",
      .summary = "Scale, rotate and then translate the points, or apply a matrix",
      .effect = "positions, normals and stations",
      .options = {{"matrix", Kind::text, "",
                   "A file of 4 x 4 numbers, with the translation in the last column"},
                  {"scale", Kind::numbers, "1", "One factor, or one for each axis"},
                  {"rotate", Kind::numbers, "0",
                   "Degrees counter-clockwise about z; or three, about x, then y, then z"},
                  {"center", Kind::vector, "0,0,0", "The place that scaling and rotation leave where it is"},
                  {"translate", Kind::vector, "0,0,0", "What is added to x, y and z"}},
      .make = [](const Options& options) { return make_transform(matrix_of(options)); },
      .takes_among = false};
}

}  // namespace pointsweep
