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
  // The canvas, two PNGs and the histogram come out of the cache, so that the steps keep all their working
  // memory.
  constexpr std::uint64_t bytes =
      (sizeof(render::Canvas::Cell) + 2 * 3) * width * height + ValueCounter::memory_bytes;
  if (!runtime.memory.grow_cache(bytes)) runtime.memory.refuse(bytes, "the report's pictures");
}

void Snapshots::input(const RowSource& rows) {
  canvas_.emplace(render::prepare_canvas(rows, options(), memory_, *runtime_));
  canvas_->draw(rows, *runtime_);
  record_.before_png = take("before");
}

void Snapshots::output(const Schema& schema, std::span<const std::byte> rows) {
  canvas_->draw(schema, rows);
  const Field* const distance = schema.find("distance");
  if (distance == nullptr) return;
  ValueCounter& counter = distances_ ? *distances_ : distances_.emplace(memory_);
  for (std::size_t at = 0; at < rows.size(); at += schema.row_bytes()) counter.add(distance->get(&rows[at]));
}

void Snapshots::finish() {
  record_.after_png = take("after");
  canvas_.reset();
  if (distances_) record_.distances = distances_->histogram();
}

std::string Snapshots::take(std::string_view title) {
  render::Image image(width, height, runtime_->memory);
  render::develop(*canvas_, options(), title, image, 0, *runtime_);
  const Buffer<std::byte> png = image.png();
  return {reinterpret_cast<const char*>(png.data()), png.size()};
}

}  // namespace pointsweep
