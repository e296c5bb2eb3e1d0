#pragma once

#include <optional>

#include "operators/denoising/kernels.h"
#include "operators/denoising/treatment.h"
#include "pointsweep/scene.h"

namespace pointsweep {

/// Points on their way to a surface. All is 0 for those that are not treated.
struct Sheet {
  Column<Vec3> positions;
  Column<Surfel> planes;
};

/// Moves the treated points from the scene's positions onto their sheet, by the mid-normal flow with widths
/// that follow each point's noise. The other points are those of `earlier`, if it is given. If they may
/// `slide`, points in heavy noise also move along the sheet, to even out their spacing.
Sheet flow_onto_sheets(Scene& scene, const Search& search, Column<Treatment> treatments,
                       const std::optional<Sheet>& earlier, bool slide);

/// The scene's positions, and those of `sheet` for the points that it has.
Column<Vec3> positions_after(Scene& scene, const Sheet& sheet);

}  // namespace pointsweep
