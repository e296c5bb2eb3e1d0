#include "stream/align/motion_fit.h"

#include <fmt/core.h>

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <cmath>

namespace pointsweep {
namespace {

/// A turn, scaled by the radius of the points so that it is a length, and then a shift.
using Twist = Eigen::Matrix<double, 6, 1>;
using Square = Eigen::Matrix<double, 6, 6>;

struct Pivot {
  explicit Pivot(std::span<const Match> matches) {
    for (const Match& match : matches) {
      trust += match.trust;
      centre += match.point * double{match.trust};
    }
    centre = centre / trust;
    for (const Match& match : matches) radius += match.trust * squared_distance(match.point, centre);
    radius = radius > 0 ? std::sqrt(radius / trust) : 1;
  }

  /// How each part of a twist moves the point along the normal.
  Twist leverage(const Vec3& point, const Vec3& normal) const {
    const Vec3 turn = cross((point - centre) / radius, normal);
    return (Twist() << turn.x, turn.y, turn.z, normal.x, normal.y, normal.z).finished();
  }

  Vec3 centre{};
  double radius = 0;
  double trust = 0;
};

/// The projection onto the twists that nothing resists. Noise tilts the normals of a plane, and so seems to
/// resist; but only true shape tilts those of both clouds alike. So `shared`, the mean product of one cloud's
/// leverage with the other's, must stand out from `noise`, half the mean square of their difference.
Square free_twists(const Square& shared, const Square& noise) {
  const Eigen::SelfAdjointEigenSolver<Square> solver(shared);
  Square projection = Square::Zero();
  for (int i = 0; i < 6; ++i) {
    const Twist twist = solver.eigenvectors().col(i);
    if (solver.eigenvalues()[i] < 1e-4 + 0.25 * twist.dot(noise * twist))
      projection += twist * twist.transpose();
  }
  return projection;
}

std::vector<std::string> in_words(const Square& projection) {
  // This basis of the free twists keeps the pure shifts apart from those that turn.
  const Twist weights = (Twist() << 2.001, 2.002, 2.003, 1.001, 1.002, 1.003).finished();
  const Eigen::SelfAdjointEigenSolver<Square> solver(projection * Square(weights.asDiagonal()) * projection);
  std::vector<std::string> words;
  for (int i = 0; i < 6; ++i) {
    if (solver.eigenvalues()[i] < 0.5) continue;
    const bool turns = solver.eigenvalues()[i] > 1.1;
    const auto part = [&](int axis) { return solver.eigenvectors()(axis + (turns ? 0 : 3), i); };
    Vec3 axis{part(0), part(1), part(2)};
    const std::size_t lead = Box{{}, {std::abs(axis.x), std::abs(axis.y), std::abs(axis.z)}}.widest_axis();
    axis = axis / std::copysign(norm(axis), axis[lead]);
    const auto shown = [](double value) { return std::round(100 * value) / 100 + 0.0; };
    words.push_back(fmt::format("{} {:.2f} {:.2f} {:.2f}", turns ? "a turn about" : "a shift along",
                                shown(axis.x), shown(axis.y), shown(axis.z)));
  }
  return words;
}

/// By Rodrigues' formula.
Motion motion_of(const Twist& twist, const Pivot& pivot) {
  const Vec3 turn = Vec3{twist[0], twist[1], twist[2]} / pivot.radius;
  const double angle = norm(turn);
  Motion motion;
  for (Vec3& row : motion.rows) {
    if (angle == 0) break;
    const Vec3 axis = turn / angle;
    row = row * std::cos(angle) - cross(axis, row) * std::sin(angle) +
          axis * (dot(axis, row) * (1 - std::cos(angle)));
  }
  motion.shift = pivot.centre - motion.turned(pivot.centre) + Vec3{twist[3], twist[4], twist[5]};
  return motion;
}

}  // namespace

MotionFit fit_motion(std::span<const Match> matches) {
  const Pivot pivot(matches);
  Square stiffness = Square::Zero();
  Square shared = Square::Zero();
  Square noise = Square::Zero();
  Twist force = Twist::Zero();
  for (const Match& match : matches) {
    if (match.trust == 0) continue;
    const Twist leverage = pivot.leverage(match.point, match.normal());
    const double weight = double{match.trust} / match.variance;
    stiffness.noalias() += (weight * leverage) * leverage.transpose();
    force -= weight * match.gap * leverage;
    const Twist moving = pivot.leverage(match.point, widen(match.moving_normal));
    const Twist fixed = pivot.leverage(match.point, widen(match.fixed_normal));
    const double share = match.trust / pivot.trust / 2;
    shared.noalias() += (share * moving) * fixed.transpose();
    noise.noalias() += (share * (moving - fixed)) * (moving - fixed).transpose();
  }
  const Square free = free_twists(shared + shared.transpose(), noise);
  const Square held = Square::Identity() - free;
  const Square system = held * stiffness * held + stiffness.trace() * free;
  const Twist twist = system.ldlt().solve(held * force);
  return {motion_of(twist, pivot), twist.norm(), in_words(free)};
}

}  // namespace pointsweep
