#include "stream/render/shading.h"

#include <tbb/parallel_for.h>

#include "stream/render/splats.h"

namespace pointsweep::render {
namespace {

constexpr float far = std::numeric_limits<float>::infinity();

/// The weighted sum of the splats that form the front surface in one pixel.
struct Blend {
  float limit = far;  ///< Splats deeper than this are hidden.
  float coverage = 0;
  float weight = 0;
  float depth = 0;
  Vec3f normal{};
  Color color{};
};

struct Band {
  int top;
  int bottom;
};

/// Calls `visit` with the pixel, depth and distance from the centre of each place where a disc meets the
/// band.
template <class Visit>
void rasterize(const Vec3f& center, const Vec3f& normal, float radius, Band band, int width,
               const Visit& visit) {
  const float reach = radius + 0.5F;
  // A disc seen edge-on keeps some width, or outlines would fray.
  const float tilt = -1 / std::min(normal.z, -std::min(1.0F, 0.7F / radius));
  const auto from = [&](float middle, int least) {
    return std::max(least, static_cast<int>(middle - radius));
  };
  const auto to = [&](float middle, int end) { return std::min(end, static_cast<int>(middle + radius) + 1); };
  for (int y = from(center.y, band.top); y < to(center.y, band.bottom); ++y) {
    for (int x = from(center.x, 0); x < to(center.x, width); ++x) {
      Vec3f offset{static_cast<float>(x) + 0.5F - center.x, static_cast<float>(y) + 0.5F - center.y, 0};
      offset.z = dot(offset, normal) * tilt;
      const float squared = dot(offset, offset);
      if (squared < reach * reach) visit((y - band.top) * width + x, center.z + offset.z, std::sqrt(squared));
    }
  }
}

/// One pass finds the front surface, and a second blends the splats within a radius behind it.
void blend_band(const Canvas& canvas, const SplatRadii& radii, Band band, std::span<Blend> blends) {
  const auto for_each_splat = [&](const auto& draw) {
    const int margin = static_cast<int>(radii.largest()) + 1;
    for (int y = std::max(0, band.top - margin); y < std::min(canvas.height(), band.bottom + margin); ++y) {
      const auto gap = static_cast<float>(std::max({0, band.top - y - 1, y - band.bottom}));
      for (int x = 0; x < canvas.width(); ++x) {
        const float radius = radii[canvas.index(x, y)];
        if (radius > gap) draw(canvas.at(x, y), canvas.position(x, y, canvas.at(x, y)), radius);
      }
    }
  };
  for_each_splat([&](Canvas::Cell cell, const Vec3f& center, float radius) {
    rasterize(center, Canvas::normal(cell), radius, band, canvas.width(),
              [&](int pixel, float depth, float distance) {
                Blend& blend = blends[pixel];
                blend.coverage = std::max(blend.coverage, std::min(1.0F, radius + 0.5F - distance));
                if (distance < radius) blend.limit = std::min(blend.limit, depth + radius + 1);
              });
  });
  for_each_splat([&](Canvas::Cell cell, const Vec3f& center, float radius) {
    const Vec3f normal = Canvas::normal(cell);
    const Color color = canvas.palette().decode(Canvas::color_code(cell));
    rasterize(center, normal, radius, band, canvas.width(), [&](int pixel, float depth, float distance) {
      Blend& blend = blends[pixel];
      if (depth > blend.limit) return;
      const float closeness = 1 - distance / (radius + 0.5F);
      const float weight = closeness * closeness * closeness + 1e-6F;
      blend.weight += weight;
      blend.depth += weight * depth;
      blend.normal += weight * normal;
      blend.color += weight * color;
    });
  });
}

/// A key light from the upper left and a weak one from the viewer. A scan's own colours hold light already.
Color lit(const Color& color, const Vec3f& normal, bool is_photo) {
  constexpr Vec3f key{-0.56F, -0.62F, -0.55F};
  const float light = 0.27F + 0.66F * std::max(0.0F, dot(normal, key)) - 0.2F * normal.z;
  return is_photo ? color * (0.7F + 0.25F * light) + Color{44, 44, 44} * light : color * light;
}

/// How far a pixel lies behind its surroundings, from 0 to 1. Slopes cancel, so creases and outlines remain.
float occlusion(const Canvas& canvas, std::span<const float> depths, int x, int y) {
  constexpr std::array<std::array<int, 2>, 12> offsets{
      {{1, 0}, {0, 1}, {1, 1}, {1, -1}, {2, 1}, {-1, 2}, {3, -1}, {1, 3}, {4, 2}, {-2, 4}, {5, -3}, {3, 5}}};
  const auto depth = [&](int dx, int dy) {
    return depths[canvas.index(std::clamp(x + dx, 0, canvas.width() - 1),
                               std::clamp(y + dy, 0, canvas.height() - 1))];
  };
  float sum = 0;
  for (const auto& [dx, dy] : offsets) {
    const float behind = depth(0, 0) - (depth(dx, dy) + depth(-dx, -dy)) / 2;
    if (behind > 0) sum += behind / (behind + 2 * static_cast<float>(std::abs(dx) + std::abs(dy)));
  }
  return sum / offsets.size();
}

}  // namespace

void shade(Canvas& canvas, double point_size, Image& image, int left, Runtime& runtime) {
  runtime.monitor.begin_phase("shade", 0);
  const SplatRadii radii(canvas, point_size, runtime);
  const bool is_photo = canvas.palette().kind() == Palette::Kind::rgb;
  Buffer<float> depths(canvas.index(0, canvas.height()), far, runtime.charge("the picture"));
  const int band_rows = std::max(1, 16384 / canvas.width());
  tbb::parallel_for(0, canvas.height(), band_rows, [&](int top) {
    const Band band{top, std::min(top + band_rows, canvas.height())};
    Buffer<Blend> blends(canvas.index(0, band.bottom - top), Blend{}, runtime.charge("the picture"));
    blend_band(canvas, radii, band, blends);
    for (int y = top; y < band.bottom; ++y) {
      for (int x = 0; x < canvas.width(); ++x) {
        const Blend& blend = blends[canvas.index(x, y - top)];
        if (blend.weight == 0) continue;
        const Vec3f normal = blend.normal / std::max(norm(blend.normal), 1e-20F);
        image.blend(left + x, y, lit(blend.color / blend.weight, normal, is_photo), blend.coverage);
        depths[canvas.index(x, y)] = blend.depth / blend.weight;
      }
    }
    runtime.monitor.advance(0);
  });
  tbb::parallel_for(0, canvas.height(), [&](int y) {
    for (int x = 0; x < canvas.width(); ++x) {
      if (depths[canvas.index(x, y)] != far)
        image.blend(left + x, y, {}, 0.7F * occlusion(canvas, depths, x, y));
    }
  });
}

}  // namespace pointsweep::render
