#include "stream/render/picture.h"

#include "stream/render/legend.h"
#include "stream/render/shading.h"

namespace pointsweep::render {
namespace {

bool has_legend(const PictureOptions& options) {
  return options.width >= 240 && options.height >= 3 * legend_height;
}

}  // namespace

Canvas prepare_canvas(const RowSource& cloud, const PictureOptions& options, MemoryBudget& memory,
                      Runtime& runtime) {
  const RowSample sample(cloud, runtime);
  const Camera camera(sample.positions(), options.view, options.width,
                      options.height - (has_legend(options) ? legend_height : 0));
  return {camera, Palette(sample, options.color, options.range, camera.shows_terrain), memory};
}

void develop(Canvas& canvas, const PictureOptions& options, std::string_view title, Image& image, int left,
             Runtime& runtime) {
  shade(canvas, options.point_size, image, left, runtime);
  if (has_legend(options)) draw_legend(canvas, title, image, left);
  canvas.clear();
}

}  // namespace pointsweep::render
