#pragma once

#include <memory>

#include "core/base/plane_fit.h"
#include "pointsweep/steps.h"

namespace pointsweep {

/// How normals are estimated.
struct NormalFit {
  /// From the options of the step `normals`.
  static NormalFit from(const Options& options);

  Neighborhood neighborhood;
  FitWeight weight = FitWeight::narrow;
  bool is_automatic = false;  ///< Whether each point gets its own k; `neighborhood` is then the first one.
};

StepInfo normals_step();

/// If the output has normals and they are stale, fits them and its `curvature` again, keeping their side.
void renew_normals(Scene& scene, const NormalFit& fit);

/// Ends a chain with `renew_normals`.
std::unique_ptr<Step> closing_step(const NormalFit& fit);

}  // namespace pointsweep
