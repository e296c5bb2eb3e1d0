#include "stream/render/splats.h"

#include <tbb/parallel_for.h>

#include "core/base/plane_fit.h"

namespace pointsweep::render {
namespace {

constexpr std::size_t wanted = 12;
constexpr int farthest_reach = 128;
constexpr double dot_radius = 1.3;
constexpr double largest_grain = 2.8;
constexpr double codes_per_doubling = 24;

/// The nearest other points of the canvas, in space, found by walking rings of pixels.
class Nearest {
 public:
  Nearest(const Canvas& canvas, int x, int y, int reach)
      : canvas_(canvas), center_(canvas.position(x, y, canvas.at(x, y))) {
    squared_.fill(static_cast<float>(reach * reach));
    for (int ring = 1; ring <= reach && radius() > static_cast<float>(ring) - 0.5F; ++ring) {
      for (int step = -ring; step < ring; ++step) {
        visit(x + step, y - ring);
        visit(x + ring, y + step);
        visit(x - step, y + ring);
        visit(x - ring, y - step);
      }
    }
  }

  /// Relative to the point.
  std::span<const Vec3f> offsets() const { return std::span(offsets_).first(count_); }
  /// The reach, if too few were found.
  float radius() const { return std::sqrt(squared_.back()); }

 private:
  void visit(int x, int y) {
    if (x < 0 || y < 0 || x >= canvas_.width() || y >= canvas_.height()) return;
    const Canvas::Cell cell = canvas_.at(x, y);
    if (cell == Canvas::vacant) return;
    const Vec3f offset = canvas_.position(x, y, cell) - center_;
    const float squared = dot(offset, offset);
    if (squared >= squared_.back()) return;
    count_ = std::min(count_ + 1, wanted);
    std::size_t at = count_ - 1;
    for (; at > 0 && squared_[at - 1] > squared; --at) {
      squared_[at] = squared_[at - 1];
      offsets_[at] = offsets_[at - 1];
    }
    squared_[at] = squared;
    offsets_[at] = offset;
  }

  const Canvas& canvas_;
  Vec3f center_;
  std::array<float, wanted> squared_{};
  std::array<Vec3f, wanted> offsets_{};
  std::size_t count_ = 0;
};

/// The median radius of a neighbourhood, in pixels.
double usual_radius(const Canvas& canvas) {
  std::size_t occupied = 0;
  for (int y = 0; y < canvas.height(); ++y) {
    for (int x = 0; x < canvas.width(); ++x) occupied += canvas.at(x, y) != Canvas::vacant ? 1 : 0;
  }
  std::vector<double> radii;
  std::size_t seen = 0;
  for (int y = 0; y < canvas.height(); ++y) {
    for (int x = 0; x < canvas.width(); ++x) {
      if (canvas.at(x, y) == Canvas::vacant || seen++ % (occupied / 500 + 1) != 0) continue;
      radii.push_back(Nearest(canvas, x, y, farthest_reach).radius());
    }
  }
  std::ranges::sort(radii);
  return radii.empty() ? 0 : quantile(radii, 0.5);
}

/// What has too few neighbours within this many pixels is a stray.
int reach_for(double usual) {
  return std::clamp(static_cast<int>(4 * usual), 14, farthest_reach);
}

struct Splat {
  double radius;
  Vec3 normal;
};

bool lie_in_line(std::span<const Vec3> offsets) {
  const Vec3& axis = offsets.back();
  return std::ranges::all_of(offsets,
                             [&](const Vec3& v) { return norm(cross(v, axis)) < 0.4 * dot(axis, axis); });
}

/// `neighbors` are relative to the point, nearest first.
Splat shape_of(const PlaneFit& fit, std::span<const Vec3> neighbors, double usual) {
  constexpr Vec3 facing{0, 0, -1};
  const double radius = std::sqrt(fit.squared_radius);
  const bool stands_apart =
      std::abs(dot(fit.mean, fit.normal)) > 0.45 * radius || norm(fit.mean) > 0.72 * radius;
  if (neighbors.size() < wanted) return {dot_radius, facing};
  // Two wires side by side span a plane too, but a sparser one than scan lines on the ground do.
  const bool is_line = !fit.defined() || fit.eigenvalues[1] < 0.05 * fit.eigenvalues[2] ||
                       (radius > 1.25 * usual && lie_in_line(neighbors.first(5)));
  if (is_line) return {std::min(0.2 * radius, std::max(dot_radius, 0.3 * usual)), facing};
  // A grain of foliage faces away from its neighbours, so that crowns are lit as wholes.
  const Vec3 outward = facing - fit.mean * (2 / radius);
  const Splat grain{std::clamp(0.27 * std::min(radius, 1.2 * usual), 1.0, largest_grain),
                    {outward.x, outward.y, std::min(outward.z, -0.5)}};
  if (stands_apart) return {std::min(dot_radius, grain.radius), grain.normal};
  // On a rim or a crease the neighbours lie to one side, and a whole disc would stick out.
  const double overhang = std::abs(dot(fit.mean, fit.normal)) + std::max(0.0, norm(fit.mean) - 0.4 * radius);
  // Where the cloud is much sparser than usual, gaps are more truthful than large discs.
  const double disc = std::min(std::max(0.35 * radius, 0.85 * radius - overhang), 0.3 * reach_for(usual));
  // Sparse points lie in a plane by chance, so the larger a disc would be, the flatter they must be.
  const double thickness = fit.eigenvalues[0] / fit.eigenvalues[1] * std::max(1.0, radius / usual);
  const double bulk = std::clamp((thickness - 0.12) / 0.14, 0.0, 1.0);
  // A noisy surface looks as thick as foliage in places, and must not get holes there.
  const double least = std::max(grain.radius, std::min(0.4 * std::min(radius, usual), largest_grain));
  return {std::lerp(disc, std::min(disc, least), bulk), bulk < 1 ? fit.normal : grain.normal};
}

/// Fits the points in pixels `first` up to `last` of a row, and calls `take` with each one's column and
/// splat.
template <class Take>
void fit_span(const Canvas& canvas, int y, int first, int last, double usual, const Take& take) {
  std::vector<int> columns;
  for (int x = first; x < last; ++x) {
    if (canvas.at(x, y) != Canvas::vacant) columns.push_back(x);
  }
  if (columns.empty()) return;
  std::vector<Vec3> points(columns.size());
  std::vector<std::uint32_t> starts{0};
  std::vector<std::uint32_t> entries;
  for (const int x : columns) {
    const Nearest nearest(canvas, x, y, reach_for(usual));
    for (const Vec3f& offset : nearest.offsets()) {
      entries.push_back(static_cast<std::uint32_t>(points.size()));
      points.push_back(widen(offset));
    }
    starts.push_back(static_cast<std::uint32_t>(entries.size()));
  }
  points.emplace_back();  // The fit may load past the last value.
  const Batch batch(0, static_cast<std::uint32_t>(columns.size()), {starts.data(), entries.data(), wanted},
                    {});
  std::vector<PlaneFit> fits(columns.size());
  fit_planes(batch, points.data(), FitWeight::uniform, 0, fits);
  for (std::size_t i = 0; i < fits.size(); ++i)
    take(columns[i],
         shape_of(fits[i], std::span(points).subspan(fits.size() + starts[i], starts[i + 1] - starts[i]),
                  usual));
}

}  // namespace

SplatRadii::SplatRadii(Canvas& canvas, double factor, Runtime& runtime)
    : codes_(canvas.index(0, canvas.height()), 0, runtime.charge("the picture")) {
  // Code 1 is the smallest splat that covers its own pixel's centre.
  constexpr double smallest = 0.75;
  for (int code = 1; code < 256; ++code)
    values_[code] = static_cast<float>(smallest * std::exp2((code - 1) / codes_per_doubling));
  const double usual = usual_radius(canvas);
  tbb::parallel_for(0, canvas.height(), [&](int y) {
    constexpr int span = 128;
    for (int first = 0; first < canvas.width(); first += span) {
      fit_span(canvas, y, first, std::min(first + span, canvas.width()), usual,
               [&](int x, const Splat& splat) {
                 const double code = 1.5 + codes_per_doubling * std::log2(factor * splat.radius / smallest);
                 codes_[canvas.index(x, y)] = static_cast<std::uint8_t>(std::clamp(code, 1.0, 255.0));
                 if (!Canvas::has_normal(canvas.at(x, y))) canvas.set_normal(x, y, splat.normal);
               });
    }
    runtime.monitor.advance(0);
  });
  largest_ = values_[std::ranges::max(codes_)];
}

}  // namespace pointsweep::render
