#include "stream/render/image.h"

#include <png.h>

#include <string>

#include "pointsweep/error.h"

namespace pointsweep::render {

Image::Image(int width, int height, MemoryBudget& memory)
    : width_(width),
      height_(height),
      channels_(std::size_t{3} * width * height, 0, Charge{memory, "the picture"}) {
  fill(0, 0, width, height, background);
}

void Image::blend(int x, int y, const Color& color, float opacity) {
  if (x < 0 || y < 0 || x >= width_ || y >= height_) return;
  std::uint8_t* const pixel = &channels_[3 * (static_cast<std::size_t>(y) * width_ + x)];
  for (std::size_t c = 0; c < 3; ++c) {
    const float mixed = color[c] * opacity + static_cast<float>(pixel[c]) * (1 - opacity);
    pixel[c] = static_cast<std::uint8_t>(std::rint(std::clamp(mixed, 0.0F, 255.0F)));
  }
}

void Image::fill(int left, int top, int width, int height, const Color& color) {
  for (int y = top; y < top + height; ++y) {
    for (int x = left; x < left + width; ++x) blend(x, y, color);
  }
}

Buffer<std::byte> Image::png() const {
  png_image header{};
  header.version = PNG_IMAGE_VERSION;
  header.width = width_;
  header.height = height_;
  header.format = PNG_FORMAT_RGB;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(header);
  Buffer<std::byte> bytes(size, channels_.get_allocator());
  if (png_image_write_to_memory(&header, bytes.data(), &size, 0, channels_.data(), 0, nullptr) == 0) {
    throw ResourceError(std::string("cannot encode the picture: ") + header.message);
  }
  bytes.resize(size);
  return bytes;
}

}  // namespace pointsweep::render
