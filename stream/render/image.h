#pragma once

#include <cstdint>
#include <span>

#include "core/system/memory.h"
#include "pointsweep/geometry.h"

namespace pointsweep::render {

/// Red, green and blue, from 0 to 255.
using Color = Vec3f;

inline constexpr Color background{23, 26, 33};

/// An 8-bit RGB picture, at first all background.
class Image {
 public:
  Image(int width, int height, MemoryBudget& memory);

  int width() const { return width_; }
  int height() const { return height_; }
  /// Does nothing outside the picture.
  void blend(int x, int y, const Color& color, float opacity = 1);
  void fill(int left, int top, int width, int height, const Color& color);
  Buffer<std::byte> png() const;

 private:
  int width_;
  int height_;
  Buffer<std::uint8_t> channels_;
};

}  // namespace pointsweep::render
