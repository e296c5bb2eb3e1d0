#pragma once

#include <string_view>

#include "stream/render/canvas.h"

namespace pointsweep::render {

/// For the canvas, the splats' radii, the depths and the image.
inline constexpr std::uint64_t bytes_per_pixel = sizeof(Canvas::Cell) + 1 + sizeof(float) + 3;

struct PictureOptions {
  int width = 0;  ///< Of one panel, legend included.
  int height = 0;
  ViewOptions view;
  std::string color;  ///< As `Palette` takes it.
  std::optional<Palette::Range> range;
  double point_size = 1;
};

/// An empty canvas in `memory`, with a view and colours that suit the cloud.
Canvas prepare_canvas(const RowSource& cloud, const PictureOptions& options, MemoryBudget& memory,
                      Runtime& runtime);

/// Turns what was drawn into a panel of `image`, from column `left` on, and clears the canvas.
void develop(Canvas& canvas, const PictureOptions& options, std::string_view title, Image& image, int left,
             Runtime& runtime);

}  // namespace pointsweep::render
