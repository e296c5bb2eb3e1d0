#include "stream/render/canvas.h"

#include <tbb/parallel_for.h>

namespace pointsweep::render {
namespace {

constexpr std::size_t block_rows = 512;

/// Up to three fields of a block of rows.
class Triple {
 public:
  Triple(const Schema& schema, const std::vector<std::string>& names) : row_bytes_(schema.row_bytes()) {
    for (std::size_t i = 0; i < names.size(); ++i) fields_[i] = schema.find(names[i]);
    for (auto& column : values_) column.fill(std::numeric_limits<double>::quiet_NaN());
  }

  void read(const std::byte* rows, std::size_t count) {
    for (std::size_t i = 0; i < 3; ++i) {
      if (fields_[i] != nullptr)
        read_field(*fields_[i], rows, row_bytes_, std::span(values_[i]).first(count));
    }
  }
  Vec3 operator[](std::size_t row) const { return {values_[0][row], values_[1][row], values_[2][row]}; }

 private:
  std::size_t row_bytes_;
  std::array<const Field*, 3> fields_{};
  std::array<std::array<double, block_rows>, 3> values_{};
};

/// The place on the near half of an octahedron; 0 for a normal that is zero or not finite.
Canvas::Cell pack_normal(const Vec3& n) {
  const double size = std::abs(n.x) + std::abs(n.y) + std::abs(n.z);
  if (!(size > 0 && size < infinity)) return 0;
  const auto pack = [&](double part) {
    return static_cast<Canvas::Cell>(128.5 + (n.z > 0 ? -127 : 127) * (part / size));
  };
  return pack(n.x) << 24 | pack(n.y) << 16;
}

}  // namespace

Canvas::Canvas(const Camera& camera, Palette palette, MemoryBudget& memory)
    : camera_(camera),
      palette_(std::move(palette)),
      depth_step_(static_cast<float>(std::clamp(2 * camera.depth / middle_depth, 1.0 / 64, 1e9))),
      cells_(index(0, height()), Charge{memory, "the picture"}) {
  clear();
}

void Canvas::clear() {
  for (std::atomic<Cell>& cell : cells_) cell.store(vacant, std::memory_order_relaxed);
}

void Canvas::plot(const Vec3& point, const Vec3& normal, const Vec3& color_values) {
  const Vec3 p = camera_.project(point);
  if (!(p.x >= 0 && p.x < width() && p.y >= 0 && p.y < height() && std::isfinite(p.z)) ||
      camera_.hides(point))
    return;
  const auto x = static_cast<Cell>(p.x * 16);
  const auto y = static_cast<Cell>(p.y * 16);
  const auto depth =
      static_cast<Cell>(std::clamp(p.z / depth_step_ + middle_depth, 0.0, 2.0 * middle_depth - 2));
  std::atomic<Cell>& cell = cells_[y / 16 * width() + x / 16];
  Cell nearest = cell.load(std::memory_order_relaxed);
  Cell own = depth << 40 | x % 16 << 36 | y % 16 << 32;
  if (own > nearest) return;
  own |= pack_normal(camera_.rotate(normal)) | palette_.encode(color_values);
  while (own < nearest && !cell.compare_exchange_weak(nearest, own, std::memory_order_relaxed)) {
  }
}

void Canvas::draw(const Schema& schema, std::span<const std::byte> rows) {
  Triple points(schema, {"x", "y", "z"});
  Triple normals(schema, {"nx", "ny", "nz"});
  Triple colors(schema, palette_.fields());
  const std::size_t total = rows.size() / schema.row_bytes();
  for (std::size_t first = 0; first < total; first += block_rows) {
    const std::size_t count = std::min(block_rows, total - first);
    for (Triple* triple : {&points, &normals, &colors})
      triple->read(&rows[first * schema.row_bytes()], count);
    for (std::size_t i = 0; i < count; ++i) plot(points[i], normals[i], colors[i]);
  }
}

void Canvas::draw(const RowSource& cloud, Runtime& runtime) {
  runtime.monitor.begin_phase("draw", cloud.size());
  const std::uint64_t chunk = std::max<std::uint64_t>(1, 512 * kibibyte / cloud.record_bytes());
  tbb::parallel_for(std::uint64_t{0}, cloud.size(), chunk, [&](std::uint64_t first) {
    const std::uint64_t count = std::min(chunk, cloud.size() - first);
    Buffer<std::byte> rows(count * cloud.record_bytes(), runtime.charge("the points to draw"));
    cloud.read(first, rows);
    draw(cloud.schema(), rows);
    runtime.monitor.advance(count);
  });
}

Vec3f Canvas::normal(Cell cell) {
  const float x = static_cast<float>(cell >> 24 & 255) - 128;
  const float y = static_cast<float>(cell >> 16 & 255) - 128;
  const Vec3f n{x, y, std::min(0.0F, std::abs(x) + std::abs(y) - 127)};
  return n / norm(n);
}

void Canvas::set_normal(int x, int y, const Vec3& normal) {
  cells_[index(x, y)].fetch_or(pack_normal(normal), std::memory_order_relaxed);
}

}  // namespace pointsweep::render
