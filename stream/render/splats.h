#pragma once

#include "stream/render/canvas.h"

namespace pointsweep::render {

/// The radius of each pixel's splat, in pixels.
class SplatRadii {
 public:
  /// Sizes each splat so that it just closes the surface among its neighbours on the canvas, and gives
  /// those without a normal that surface's. Points on no surface become dots.
  SplatRadii(Canvas& canvas, double factor, Runtime& runtime);

  /// 0 for a vacant pixel.
  float operator[](std::size_t index) const { return values_[codes_[index]]; }
  float largest() const { return largest_; }

 private:
  Buffer<std::uint8_t> codes_;
  std::array<float, 256> values_{};
  float largest_ = 0;
};

}  // namespace pointsweep::render
