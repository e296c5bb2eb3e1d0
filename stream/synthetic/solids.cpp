#include "stream/synthetic/solids.h"

#include <algorithm>
#include <cmath>

namespace pointsweep::synthetic {

Box House::bounds() const {
  const double reach = std::hypot(half_length, half_width);
  return {ridge - Vec3{reach, reach, height}, ridge + Vec3{reach, reach, 0}};
}

std::optional<Passage> House::cross(const Ray& ray) const {
  Passage passage{-infinity, infinity};
  const auto clip = [&](const Vec3& outward, double limit) {
    const double room = limit - dot(ray.origin - ridge, outward);
    const double rate = dot(ray.direction, outward);
    if (rate < 0) passage.enters = std::max(passage.enters, room / rate);
    if (rate > 0) passage.leaves = std::min(passage.leaves, room / rate);
    if (rate == 0 && room < 0) passage.leaves = -infinity;
  };
  const Vec3 across{-along.y, along.x, 0};
  for (const double side : {-1, 1}) {
    clip(along * side, half_length);
    clip(across * side, half_width);
    clip(across * (side * roof_slope) + Vec3{0, 0, 1}, 0);
  }
  return passage.enters < passage.leaves ? std::optional(passage) : std::nullopt;
}

Box Crown::bounds() const {
  return {top - Vec3{radius, radius, height}, top + Vec3{radius, radius, 0}};
}

std::optional<Passage> Crown::cross(const Ray& ray) const {
  // At the share s of the height below the top, the squared radius is s or 4s(1 - s) times the largest.
  const double top_depth = ray.origin.z - top.z;
  const Vec3 start = (ray.at(top_depth) - top) / radius;
  const Vec3 drift = Vec3{ray.direction.x, ray.direction.y, 0} * (height / radius);
  const double a = dot(drift, drift) + (is_conifer ? 1e-9 : 4);
  const double b = dot(start, drift) - (is_conifer ? 0.5 : 2);
  const double squared = b * b - a * dot(start, start);
  if (squared <= 0) return std::nullopt;
  const double first = (-b - std::sqrt(squared)) / a;
  const double last = std::min(1.0, (-b + std::sqrt(squared)) / a);
  if (first >= last) return std::nullopt;
  return Passage{top_depth + first * height, top_depth + last * height};
}

Box Rod::bounds() const {
  Box box{from, from};
  box.add(to);
  const Vec3 margin{reach, reach, reach};
  return {box.lo - margin, box.hi + margin};
}

std::optional<Passage> Rod::cross(const Ray& ray) const {
  const auto depth_of = [&](const Vec3& v) {
    return dot(v, ray.direction) / dot(ray.direction, ray.direction);
  };
  const auto sideways = [&](const Vec3& v) { return v - ray.direction * depth_of(v); };
  const Vec3 start = sideways(from - ray.origin);
  const Vec3 run = sideways(to - from);
  const double share = std::clamp(-dot(start, run) / std::max(dot(run, run), 1e-12), 0.0, 1.0);
  if (norm(start + run * share) > reach) return std::nullopt;
  const double depth = depth_of(from + (to - from) * share - ray.origin);
  return Passage{depth, depth};
}

}  // namespace pointsweep::synthetic
