#include <fmt/core.h>

#include "core/system/output_file.h"
#include "stream/input/chosen_rows.h"
#include "stream/input/input_set.h"
#include "stream/render/picture.h"
#include "stream/report/text.h"
#include "tools/cli/settings.h"

namespace pointsweep::cli {
namespace {

render::ViewOptions view_of(const Arguments& arguments) {
  render::ViewOptions view{
      .azimuth = arguments.number("azimuth", -infinity, infinity),
      .elevation = arguments.number("elevation", -90, 90),
      .cut = arguments.text("cut") == "none" ? infinity : arguments.number("cut", -infinity, infinity),
      .zoom = arguments.number("zoom", 0.001, 1e6).value_or(1)};
  if (const auto up = arguments.choice("up")) view.up.emplace()[*up % 3] = *up < 3 ? 1 : -1;
  if (const auto c = arguments.numbers("center", 3, ',')) view.center = {(*c)[0], (*c)[1], (*c)[2]};
  return view;
}

render::PictureOptions options_of(const Arguments& arguments, int panels) {
  render::PictureOptions options{.view = view_of(arguments),
                                 .color = arguments.text("color"),
                                 .point_size = arguments.number("point-size", 0.01, 8).value_or(1)};
  const auto size = arguments.numbers("size", 2, 'x')
                        .value_or(panels == 1 ? std::vector{1280.0, 960.0} : std::vector{1680.0, 700.0});
  if (std::ranges::any_of(
          size, [](double side) { return side < 16 || side > 16384 || side != std::floor(side); })) {
    arguments.reject("size", "two whole numbers from 16 to 16384");
  }
  options.width = static_cast<int>(size[0]);
  options.height = static_cast<int>(size[1]);
  if (const auto range = arguments.numbers("range", 2, ',')) {
    if ((*range)[0] == (*range)[1]) arguments.reject("range", "two different numbers");
    options.range = {(*range)[0], (*range)[1]};
  }
  return options;
}

std::string title_of(const Files& files, std::uint64_t points) {
  const std::string& path = files.inputs.front();
  const std::string name = path.ends_with('/') ? path : path.substr(path.rfind('/') + 1);
  const std::string others =
      files.inputs.size() > 1 ? fmt::format(" and {} more", files.inputs.size() - 1) : "";
  return fmt::format("{}{}: {} points", name == "-" ? "standard input" : name, others, with_commas(points));
}

/// Draws the clouds side by side, all with the view and colours that suit the first.
render::Image draw(const std::vector<Files>& clouds, const std::string& where, render::PictureOptions options,
                   Runtime& runtime) {
  // Refuse too large a picture before reading, and with the whole figure.
  (void)Reservation(runtime.memory, render::bytes_per_pixel * options.width * options.height,
                    "a picture of this size");
  render::Image image(options.width, options.height, runtime.memory);
  options.width /= static_cast<int>(clouds.size());
  std::optional<render::Canvas> canvas;
  int left = 0;
  for (const Files& files : clouds) {
    const InputSet inputs(files, runtime);
    runtime.monitor.report().points_in += inputs.size();
    std::optional<ChosenRows> chosen;
    const RowSource& cloud =
        where.empty() ? static_cast<const RowSource&>(inputs) : chosen.emplace(inputs, where, runtime);
    if (chosen && chosen->size() == 0)
      runtime.monitor.warn("--where holds for no point of " + files.inputs.front());
    if (!canvas) canvas.emplace(render::prepare_canvas(cloud, options, runtime.memory, runtime));
    canvas->draw(cloud, runtime);
    inputs.verify_unchanged();
    render::develop(*canvas, options, title_of(files, cloud.size()), image, left, runtime);
    if (left > 0) image.fill(left - 1, 0, 2, image.height(), {70, 76, 88});
    left += options.width;
  }
  return image;
}

}  // namespace

void render_command(const Arguments& arguments) {
  with_resources(arguments, [&](Runtime& runtime) {
    std::vector<Files> clouds{files_of(arguments)};
    if (arguments.has("beside")) clouds.push_back({.inputs = {arguments.text("beside")}});
    const render::PictureOptions options = options_of(arguments, static_cast<int>(clouds.size()));
    const std::string output = arguments.text("output");
    if (!has_extension(output, ".png") && !output_target(output).empty())
      arguments.reject("output", "a name that ends in .png");
    const std::string where = where_of(arguments);
    OutputFile file(output, &runtime.monitor);
    file.write(draw(clouds, where, options, runtime).png());
    file.commit();
  });
}

}  // namespace pointsweep::cli
