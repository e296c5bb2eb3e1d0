#include "operators/common/quadric.h"

#include <Eigen/Cholesky>

namespace pointsweep {
namespace {

using Vector6 = Eigen::Matrix<double, 6, 1>;
using Matrix6 = Eigen::Matrix<double, 6, 6>;

/// With the neighbourhood scaled to a radius of 1, a smaller pivot means that a term is not determined.
constexpr double least_pivot = 1e-5;

/// The least-squares problem for the terms 1, u, v, u², uv, v². Its matrix has only 15 distinct entries.
class NormalEquations {
 public:
  void add(const Vec3& p) {
    const double uu = p.x * p.x;
    const double uv = p.x * p.y;
    const double vv = p.y * p.y;
    const std::array<double, 15> powers{1,       p.x,      p.y,      uu,       uv,
                                        vv,      uu * p.x, uu * p.y, vv * p.x, vv * p.y,
                                        uu * uu, uu * uv,  uu * vv,  uv * vv,  vv * vv};
    for (std::size_t i = 0; i < powers.size(); ++i) sums_[i] += powers[i];
    for (std::size_t i = 0; i < heights_.size(); ++i) heights_[i] += powers[i] * p.z;
  }

  Matrix6 gram() const {
    const auto& s = sums_;
    return Matrix6{{s[0], s[1], s[2], s[3], s[4], s[5]},    {s[1], s[3], s[4], s[6], s[7], s[8]},
                   {s[2], s[4], s[5], s[7], s[8], s[9]},    {s[3], s[6], s[7], s[10], s[11], s[12]},
                   {s[4], s[7], s[8], s[11], s[12], s[13]}, {s[5], s[8], s[9], s[12], s[13], s[14]}};
  }
  Vector6 heights() const { return Vector6(heights_.data()); }

 private:
  std::array<double, 15> sums_{};
  std::array<double, 6> heights_{};
};

}  // namespace

PrincipalCurvatures Quadric::curvatures() const {
  // The second fundamental form in an orthonormal basis of the tangent plane: s = (s_u, 0) and
  // t = (t_u, t_v) are that basis in parameter space.
  const double stretch = std::sqrt(1 + d * d + e * e);
  const double s_u = 1 / std::sqrt(1 + d * d);
  const double t_u = -d * e * s_u / stretch;
  const double t_v = 1 / (s_u * stretch);
  const double scale = -1 / stretch;
  const Eigen2 map(scale * 2 * a * s_u * s_u, scale * s_u * (2 * a * t_u + b * t_v),
                   scale * 2 * (a * t_u * t_u + b * t_u * t_v + c * t_v * t_v));
  const double u = map.x * s_u + map.y * t_u;
  const double v = map.y * t_v;
  return {map.greater, map.lesser, frame.to_world({u, v, d * u + e * v})};
}

std::optional<Quadric> fit_quadric(const Vec3* positions, std::uint32_t point,
                                   std::span<const std::uint32_t> neighbors, const Vec3& unit_normal) {
  double squared_radius = 0;
  for (const std::uint32_t j : neighbors) {
    squared_radius = std::max(squared_radius, squared_distance(positions[j], positions[point]));
  }
  if (neighbors.size() < 5 || unit_normal == Vec3{} || !(squared_radius > 0)) return std::nullopt;

  const Frame frame(unit_normal / norm(unit_normal));
  const double scale = 1 / std::sqrt(squared_radius);
  NormalEquations equations;
  equations.add({});  // The point itself.
  for (const std::uint32_t j : neighbors)
    equations.add(frame.to_local(positions[j] - positions[point]) * scale);
  const Eigen::LLT<Matrix6> factors(equations.gram());
  if (factors.info() != Eigen::Success || !(factors.matrixLLT().diagonal().minCoeff() > least_pivot)) {
    return std::nullopt;
  }
  const Vector6 x = factors.solve(equations.heights());
  return Quadric{frame, x[3] * scale, x[4] * scale, x[5] * scale, x[1], x[2], x[0] / scale};
}

}  // namespace pointsweep
