#pragma once

#include <atomic>
#include <cstdint>
#include <span>

#include "stream/render/camera.h"
#include "stream/render/palette.h"

namespace pointsweep::render {

/// The nearest point in each pixel: all that a picture needs of a cloud, however large. It does not
/// depend on the order in which points are drawn.
class Canvas {
 public:
  /// From the top: 24 bits of depth, 4 + 4 of the place within the pixel, 16 of normal, 16 of colour.
  using Cell = std::uint64_t;
  static constexpr Cell vacant = ~Cell{0};

  Canvas(const Camera& camera, Palette palette, MemoryBudget& memory);

  /// Thread-safe. Colour fields that these rows lack count as NaN.
  void draw(const Schema& schema, std::span<const std::byte> rows);
  void draw(const RowSource& cloud, Runtime& runtime);
  void clear();

  const Camera& camera() const { return camera_; }
  const Palette& palette() const { return palette_; }
  int width() const { return camera_.width; }
  int height() const { return camera_.height; }
  std::size_t index(int x, int y) const { return static_cast<std::size_t>(y) * width() + x; }

  Cell at(int x, int y) const { return cells_[index(x, y)].load(std::memory_order_relaxed); }
  /// On the screen.
  Vec3f position(int x, int y, Cell cell) const {
    return {static_cast<float>(x) + (static_cast<float>(cell >> 36 & 15) + 0.5F) / 16,
            static_cast<float>(y) + (static_cast<float>(cell >> 32 & 15) + 0.5F) / 16,
            (static_cast<float>(cell >> 40) - middle_depth) * depth_step_};
  }
  static bool has_normal(Cell cell) { return (cell >> 16 & 0xffff) != 0; }
  /// On the screen, of unit length, and facing the viewer.
  static Vec3f normal(Cell cell);
  static std::uint16_t color_code(Cell cell) { return static_cast<std::uint16_t>(cell); }
  /// For a point that has none. Other threads may read meanwhile.
  void set_normal(int x, int y, const Vec3& normal);

 private:
  static constexpr float middle_depth = 1 << 23;
  void plot(const Vec3& point, const Vec3& normal, const Vec3& color_values);

  Camera camera_;
  Palette palette_;
  float depth_step_;
  Buffer<std::atomic<Cell>> cells_;
};

}  // namespace pointsweep::render
