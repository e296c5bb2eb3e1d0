#pragma once

#include "operators/denoising/kernels.h"
#include "pointsweep/steps.h"

namespace pointsweep {

/// The points as small oriented disks.
struct Surfels {
  Column<Vec3> positions;
  Column<Surfel> planes;
  Column<Footprint> footprints;
};

/// The passes that `mollify`, `fair` and the mid-normal flow are made of.
class Bilateral {
 public:
  /// Declares the neighbourhood, `others`, and the widths of the weights.
  static std::vector<Option> options(std::vector<Option> others);

  /// Normals are mollified `rounds` times. `flat_below` is as in `footprint_of`.
  Bilateral(const Options& options, std::int64_t rounds, double flat_below = 0);

  const Neighborhood& neighborhood() const { return neighborhood_; }

  /// Mollified surfels at the scene's positions. They start from its normals where it has fresh ones,
  /// and otherwise from fits on the side of the stale ones. Tallies the points without a plane.
  Surfels surfels(Scene& scene) const;
  /// The same from fits alone, at positions that are not the scene's yet.
  Surfels refitted(Scene& scene, Column<Vec3> positions) const;

  /// Moves each point by the weighted mean of `term`.
  Column<Vec3> moved(Scene& scene, const Surfels& surfels, Term term) const;

 private:
  Surfels fitted(Scene& scene, Column<Vec3> positions, std::optional<Column<Vec3f>> known,
                 const Counter& undefined) const;
  Surfels mollified(Scene& scene, Surfels surfels) const;

  Neighborhood neighborhood_;
  Widths widths_;
  std::int64_t rounds_;
  double flat_below_;
};

}  // namespace pointsweep
