#include "stream/render/legend.h"

#include <fmt/core.h>

#include <bitset>

#include "stream/input/census.h"
#include "stream/render/lettering.h"

namespace pointsweep::render {
namespace {

constexpr Color ink{226, 229, 235};
constexpr Color faint_ink{150, 157, 170};
constexpr int inset = 16;

/// Sets things side by side on one line, and leaves out what does not fit.
class Line {
 public:
  Line(Image& image, int left, int right, int baseline)
      : image_(image), x_(left), right_(right), baseline_(baseline) {}

  int room() const { return std::max(0, right_ - x_); }
  void text(std::string_view words, const Color& color) {
    const std::string_view shown = words.substr(0, room() / letter_width);
    write_text(image_, x_, baseline_, shown, color);
    x_ += static_cast<int>(words.size()) * letter_width;
  }
  void block(int width, int height, const Color& color) {
    image_.fill(x_, baseline_ - 5 - height / 2, std::min(width, room()), height, color);
    x_ += width;
  }

 private:
  Image& image_;
  int x_;
  int right_;
  int baseline_;
};

/// With enough digits to tell it from a value `span` away.
std::string label(double value, double span) {
  const double digits = value != 0 && span != 0 ? 3 + std::log10(std::abs(value / span)) : 3;
  const double whole_digits = std::abs(value) < 1e9 ? std::log10(std::abs(value) + 1) + 1 : 0;
  return fmt::format("{:.{}g}", value,
                     static_cast<int>(std::clamp(std::max(digits, whole_digits), 3.0, 12.0)));
}

void draw_ramp(const Palette& palette, Line& line) {
  line.text(palette.fields()[0] + "  ", ink);
  const auto [low, high] = palette.range();
  const std::string last = " " + label(high, high - low);
  line.text(label(low, high - low) + " ", faint_ink);
  const int width = std::min(240, line.room() - static_cast<int>(last.size()) * letter_width);
  for (int x = 0; x < width; ++x) {
    line.block(1, 12, palette.decode(palette.encode({std::lerp(low, high, (x + 0.5) / width), 0, 0})));
  }
  line.text(last, faint_ink);
}

void draw_classes(const Canvas& canvas, Line& line) {
  std::bitset<256> present;
  for (int y = 0; y < canvas.height(); ++y) {
    for (int x = 0; x < canvas.width(); ++x) {
      if (const std::size_t code = Canvas::color_code(canvas.at(x, y)); code < present.size())
        present.set(code);
    }
  }
  const auto caption = [](std::uint16_t code, bool named) {
    const std::string_view name = named ? class_name(code) : "";
    return fmt::format(" {}{}{}  ", code, name.empty() ? "" : " ", name);
  };
  constexpr int swatch = 12;
  int named_width = 0;
  for (std::uint16_t code = 0; code < 256; ++code) {
    if (present[code]) named_width += swatch + static_cast<int>(caption(code, true).size()) * letter_width;
  }
  const bool named = canvas.palette().kind() == Palette::Kind::classes && named_width <= line.room();
  if (!named) line.text(canvas.palette().fields()[0] + "  ", ink);
  for (std::uint16_t code = 0; code < 256; ++code) {
    if (!present[code]) continue;
    line.block(swatch, swatch, canvas.palette().decode(code));
    line.text(caption(code, named), faint_ink);
  }
}

/// A bar of 1, 2 or 5 times a power of ten, in the cloud's units. Returns where it begins.
int draw_scale(const Camera& camera, Image& image, int right, int baseline) {
  const double most = camera.width / 7.0 / camera.scale;
  const double power = std::pow(10, std::floor(std::log10(most)));
  const double length = power * (most >= 5 * power ? 5 : most >= 2 * power ? 2 : 1);
  const std::string words = fmt::format("{:g} ", length);
  const auto pixels = static_cast<int>(std::lround(length * camera.scale));
  const int left = right - pixels - static_cast<int>(words.size()) * letter_width;
  Line line(image, left, right, baseline);
  line.text(words, faint_ink);
  line.block(pixels, 3, faint_ink);
  return left;
}

}  // namespace

void draw_legend(const Canvas& canvas, std::string_view title, Image& image, int left) {
  const Camera& camera = canvas.camera();
  const int right = left + canvas.width() - inset;
  const int scale_left = draw_scale(camera, image, right, canvas.height() + 20);
  Line heading(image, left + inset, scale_left - inset, canvas.height() + 20);
  heading.text(title, ink);
  if (std::isfinite(camera.ceiling)) {
    const double height = camera.ceiling * (camera.up.x + camera.up.y + camera.up.z);
    heading.text(", cut at " + label(height, camera.height / camera.scale / 10), faint_ink);
  }

  const Palette& palette = canvas.palette();
  Line key(image, left + inset, right, canvas.height() + 43);
  if (palette.kind() == Palette::Kind::normals) key.text("red, green, blue: nx, ny, nz", faint_ink);
  if (palette.kind() == Palette::Kind::ramp || palette.kind() == Palette::Kind::diverging)
    draw_ramp(palette, key);
  if (palette.is_discrete()) draw_classes(canvas, key);
}

}  // namespace pointsweep::render
