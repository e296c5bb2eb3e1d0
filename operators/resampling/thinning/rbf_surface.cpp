#include "operators/resampling/thinning/rbf_surface.h"

#include <Eigen/Eigenvalues>
#include <limits>

namespace pointsweep::thinning {
namespace {

using Lanes = Eigen::Array4f;
constexpr std::size_t lanes = 4;

constexpr float far_away = 1e15F;

Lanes lanes_at(const float* values) {
  return Eigen::Map<const Lanes>(values);
}

/// Wendland's C² function (1 - r)⁴ (4r + 1), of squared distances.
[[gnu::always_inline]] inline Lanes kernel(const Lanes& squared) {
  const Lanes r = (squared.sqrt() * (1 / RbfSurface::support)).min(1.0F);
  return (1 - r).square().square() * (4 * r + 1);
}

}  // namespace

void RbfSurface::fit(std::span<const Vec3f> sites) {
  count_ = sites.size();
  if (sites.empty()) return;
  const bool has_plane = find_frame(sites);
  for (std::size_t i = 0; i < count_; ++i) {
    const Vec3f site = to_frame(sites[i]);
    u_[i] = site.x;
    v_[i] = site.y;
    height_[i] = weight_[i] = site.z;
  }
  for (std::size_t i = count_; i % lanes != 0; ++i) {
    u_[i] = far_away;
    v_[i] = height_[i] = weight_[i] = 0;
  }
  has_surface_ = has_plane && solve();
}

bool RbfSurface::find_frame(std::span<const Vec3f> sites) {
  Vec3f sum{};
  for (const Vec3f& site : sites) sum += site;
  mean_ = sum / static_cast<float>(sites.size());
  Vec3 squares{};
  Vec3 products{};
  double farthest = 0;
  for (const Vec3f& site : sites) {
    const Vec3 d = widen(site - mean_);
    squares += {d.x * d.x, d.y * d.y, d.z * d.z};
    products += {d.x * d.y, d.x * d.z, d.y * d.z};
    farthest = std::max(farthest, dot(d, d));
  }
  const double radius = farthest > 0 ? std::sqrt(farthest) : 1;
  radius_ = static_cast<float>(radius);

  Eigen::Matrix3d covariance;
  covariance << squares.x, products.x, products.y, products.x, squares.y, products.z, products.y, products.z,
      squares.z;
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
  solver.computeDirect(covariance);
  for (Eigen::Index axis = 0; axis < 3; ++axis) {
    const Eigen::Vector3d direction = solver.eigenvectors().col(2 - axis) / radius;
    axes_[axis] = narrow({direction.x(), direction.y(), direction.z()});
  }
  const Eigen::Vector3d& spread = solver.eigenvalues();
  return spread[0] < flatness * spread[1] && spread[1] > rounding * spread[2];
}

Vec3f RbfSurface::to_frame(const Vec3f& point) const {
  const Vec3f d = point - mean_;
  return {dot(d, axes_[0]), dot(d, axes_[1]), dot(d, axes_[2])};
}

/// Solves (A + λI) weights = heights by elimination on the upper triangle; A is positive definite.
bool RbfSurface::solve() {
  Lanes slack = Lanes::Zero();
  for (std::size_t i = 0; i < count_; ++i) {
    for (std::size_t j = i / lanes * lanes; j < count_; j += lanes) {
      const Lanes squared = (lanes_at(&u_[j]) - u_[i]).square() + (lanes_at(&v_[j]) - v_[i]).square();
      slack = slack.min(squared - (lanes_at(&height_[j]) - height_[i]).square() * (1 / steepest));
      Lanes::Map(&matrix_[i][j]) = kernel(squared);
    }
  }
  if (slack.minCoeff() < 0) return false;

  Row inverse_pivot;
  for (std::size_t p = 0; p < count_; ++p) {
    inverse_pivot[p] = 1 / (matrix_[p][p] + smoothing);
    for (std::size_t i = p + 1; i < count_; ++i) {
      const float factor = matrix_[p][i] * inverse_pivot[p];
      weight_[i] -= factor * weight_[p];
      for (std::size_t j = i / lanes * lanes; j < count_; j += lanes) {
        Lanes::Map(&matrix_[i][j]) -= factor * lanes_at(&matrix_[p][j]);
      }
    }
  }
  for (std::size_t p = count_; p-- > 0;) {
    const float weight = weight_[p] * inverse_pivot[p];
    weight_[p] = weight;
    for (std::size_t i = 0; i < p; ++i) weight_[i] -= matrix_[i][p] * weight;
  }
  return true;
}

Deviation RbfSurface::deviation(const Vec3f& point) const {
  constexpr float endless = std::numeric_limits<float>::infinity();
  if (count_ == 0) return {endless, endless};
  const Vec3f p = to_frame(point);
  Lanes height = Lanes::Zero();
  Lanes nearest = Lanes::Constant(endless);
  for (std::size_t j = 0; j < count_; j += lanes) {
    const Lanes squared = (lanes_at(&u_[j]) - p.x).square() + (lanes_at(&v_[j]) - p.y).square();
    nearest = nearest.min(squared + (lanes_at(&height_[j]) - p.z).square());
    height += kernel(squared) * lanes_at(&weight_[j]);
  }
  const float gap = std::sqrt(nearest.minCoeff()) * radius_;
  if (!std::isfinite(gap)) return {endless, endless};  // The offsets are beyond a float's range.
  if (!has_surface_) return {gap, gap};
  const float above = p.z - height.sum();
  const float beyond = std::max(0.0F, std::sqrt(p.x * p.x + p.y * p.y) - 1);
  return {std::min(gap, std::sqrt(above * above + beyond * beyond) * radius_), gap};
}

}  // namespace pointsweep::thinning
