#pragma once

#include <cstddef>
#include <span>

#include "stream/align/facets.h"
#include "stream/align/motion_fit.h"

namespace pointsweep {

/// How far out of line two surfaces may be, in radii of their facets.
struct Slack {
  double first;
  double last;
};

/// Where a registration stands.
struct Estimate {
  bool is_sound() const { return agreeing >= 30 && 2 * agreeing >= near && last_step < 0.02; }

  Motion motion;
  std::size_t near = 0;      ///< Moving facets that have a fixed one beside them,
  std::size_t agreeing = 0;  ///< and that lie on it as closely as the roughness of both allows.
  double residual = 0;       ///< The RMS gap of those, in which rough ones count less.
  double last_step = 0;      ///< In radii of the facets.
  std::vector<std::string> free_directions;
};

/// Iterative closest points, with the gap measured along the sum of both normals (Rusinkiewicz, "A symmetric
/// objective function for ICP", 2019), weighted by the roughness of both surfaces and by Cauchy's function.
/// The slack shrinks from step to step, so that distant matches pull at first and strays do not in the end.
///
/// `wishes`, if it is set, gets some matches of the unmoved facets whose gaps ask for the motion found.
/// Fitted together, those of several calls give the mean of their motions, each weighted by how well it is
/// known.
Estimate refine(const Motion& start, std::span<const Facet> moving, const Facets& fixed, Slack slack,
                Runtime& runtime, Buffer<Match>* wishes = nullptr);

}  // namespace pointsweep
