#pragma once

#include <optional>

#include "operators/denoising/kernels.h"
#include "operators/denoising/treatment.h"
#include "pointsweep/scene.h"

namespace pointsweep {

/// Points on their way to a surface. Those that are not treated have no plane.
struct Sheet {
  Column<Vec3> positions;
  Column<Surfel> planes;
};

/// Moves the treated points from the scene's positions onto their sheet, by the mid-normal flow with widths
/// that follow each point's noise. The other points are those of `earlier`, or else stay. If they may
/// `slide`, points in heavy noise also move along the sheet, to even out their spacing.
Sheet flow_onto_sheets(Scene& scene, const Search& search, Column<Treatment> treatments,
                       const std::optional<Sheet>& earlier, bool slide);

}  // namespace pointsweep
