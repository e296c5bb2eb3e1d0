#include "stream/report/snapshots.h"

namespace pointsweep {
namespace {

constexpr int width = 720;
constexpr int height = 540;

render::PictureOptions options() {
  return {.width = width, .height = height};
}

}  // namespace

void Snapshots::start(Runtime& runtime) {
  runtime_ = &runtime;
  // The canvas and two PNGs come out of the cache, so that the steps keep all their working memory.
  constexpr std::uint64_t bytes = (sizeof(render::Canvas::Cell) + 2 * 3) * width * height;
  if (!runtime.memory.grow_cache(bytes)) runtime.memory.refuse(bytes, "the report's pictures");
}

void Snapshots::input(const RowSource& rows) {
  canvas_.emplace(render::prepare_canvas(rows, options(), memory_, *runtime_));
  canvas_->draw(rows, *runtime_);
  record_.before_png = take("before");
}

void Snapshots::output(const Schema& schema, std::span<const std::byte> rows) {
  canvas_->draw(schema, rows);
}

void Snapshots::finish() {
  record_.after_png = take("after");
  canvas_.reset();
}

std::string Snapshots::take(std::string_view title) {
  render::Image image(width, height, runtime_->memory);
  render::develop(*canvas_, options(), title, image, 0, *runtime_);
  const Buffer<std::byte> png = image.png();
  return {reinterpret_cast<const char*>(png.data()), png.size()};
}

}  // namespace pointsweep
