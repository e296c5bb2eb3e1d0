#include "pointsweep/picture.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "core/system/output_file.h"
#include "stream/api/tuned_run.h"
#include "stream/arrays/source_rows.h"
#include "stream/input/chosen_rows.h"
#include "stream/render/picture.h"
#include "stream/report/text.h"

namespace pointsweep {
namespace {

render::PictureOptions checked_picture(const DrawOptions& options, std::size_t panels) {
  const auto require = [](bool holds, const char* rule) {
    if (!holds) throw UsageError(rule);
  };
  const auto lies_in = [](double value, double least, double most) {
    return value >= least && value <= most;
  };
  require(panels == 1 || panels == 2, "a picture shows one cloud or two");
  const auto [width, height] =
      options.size.value_or(panels == 1 ? std::array{1280, 960} : std::array{1680, 700});
  require(lies_in(width, 16, 16384) && lies_in(height, 16, 16384),
          "a picture's sides must be from 16 to 16384");
  const Vec3 up = options.up.value_or(Vec3{0, 0, 1});
  require(dot(up, up) == 1 && std::abs(up.x) + std::abs(up.y) + std::abs(up.z) == 1, "up must be an axis");
  require(std::isfinite(options.azimuth.value_or(0)), "the azimuth must be finite");
  require(lies_in(options.elevation.value_or(0), -90, 90), "the elevation must be from -90 to 90");
  require(is_finite(options.center.value_or(Vec3{})), "the center must be finite");
  require(options.cut.value_or(0) > -infinity, "the cut must be a height");
  require(lies_in(options.zoom, 0.001, 1e6), "the zoom must be from 0.001 to 1000000");
  require(lies_in(options.point_size, 0.01, 8), "the point size must be from 0.01 to 8");
  render::PictureOptions picture{
      .width = width,
      .height = height,
      .view = {options.up, options.azimuth, options.elevation, options.center, options.cut, options.zoom},
      .color = options.color,
      .point_size = options.point_size};
  if (options.range) {
    const auto [low, high] = *options.range;
    require(std::isfinite(low) && std::isfinite(high) && low != high,
            "the range must be two different numbers");
    picture.range = {low, high};
  }
  if (!options.where.empty()) const Expression parsed(options.where);
  return picture;
}

std::string title_of(const Source& source, std::uint64_t points) {
  const auto* files = std::get_if<Files>(&source);
  if (files == nullptr) return with_commas(points) + " points";
  const std::string& path = files->inputs.front();
  const std::string name = path.ends_with('/') ? path : path.substr(path.rfind('/') + 1);
  const std::string others =
      files->inputs.size() > 1 ? fmt::format(" and {} more", files->inputs.size() - 1) : "";
  return fmt::format("{}{}: {} points", name == "-" ? "standard input" : name, others, with_commas(points));
}

render::Image draw_panels(std::span<const Source> clouds, const std::string& where,
                          render::PictureOptions options, Runtime& runtime) {
  // Refuse too large a picture before reading, and with the whole figure.
  (void)Reservation(runtime.memory, render::bytes_per_pixel * options.width * options.height,
                    "a picture of this size");
  render::Image image(options.width, options.height, runtime.memory);
  options.width /= static_cast<int>(clouds.size());
  std::optional<render::Canvas> canvas;
  int left = 0;
  for (const Source& source : clouds) {
    const SourceRows inputs(source, runtime);
    runtime.monitor.report().points_in += inputs.size();
    std::optional<ChosenRows> chosen;
    const RowSource& cloud =
        where.empty() ? static_cast<const RowSource&>(inputs) : chosen.emplace(inputs, where, runtime);
    if (chosen && chosen->size() == 0) {
      const auto* files = std::get_if<Files>(&source);
      runtime.monitor.warn("--where holds for no point of " +
                           (files != nullptr ? files->inputs.front() : "the arrays"));
    }
    if (!canvas) canvas.emplace(render::prepare_canvas(cloud, options, runtime.memory, runtime));
    canvas->draw(cloud, runtime);
    inputs.verify_unchanged();
    render::develop(*canvas, options, title_of(source, cloud.size()), image, left, runtime);
    if (left > 0) image.fill(left - 1, 0, 2, image.height(), {70, 76, 88});
    left += options.width;
  }
  return image;
}

}  // namespace

std::string draw_picture(std::span<const Source> clouds, const std::string& output,
                         const DrawOptions& options, const Settings& settings, Report& report) {
  report = {};
  const render::PictureOptions picture = checked_picture(options, clouds.size());
  if (!output.empty() && !has_extension(output, ".png") && !output_target(output).empty())
    throw UsageError(fmt::format("a picture needs a name that ends in .png, not '{}'", output));
  std::string png;
  with_runtime(settings, {}, output, report, [&](Runtime& runtime) {
    std::optional<OutputFile> file;
    if (!output.empty()) file.emplace(output, &runtime.monitor);
    png = text_of(draw_panels(clouds, options.where, picture, runtime).png());
    if (!file) return;
    file->write(png);
    file->commit();
  });
  return png;
}

}  // namespace pointsweep
