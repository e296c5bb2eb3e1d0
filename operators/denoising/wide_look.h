#pragma once

#include <optional>

#include "operators/denoising/near_look.h"

namespace pointsweep {

/// Finds heavy noise, and pairs of close sheets, among the queries of a search for `most_sheet_neighbors`.
Column<Treatment> look_wide(Scene& scene, const Search& search, Column<Evidence> evidence,
                            std::optional<float> known_noise);

}  // namespace pointsweep
