#include "core/engine/placing_passes.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "core/base/scalar.h"

namespace pointsweep {
namespace {

constexpr std::size_t group_size = 256;

/// Calls `visit(numbers, points)` on copies of the batch's finite points, a few at a time.
template <class Visit>
void for_finite_points(const Batch& batch, const Vec3* positions, Visit visit) {
  std::array<std::uint32_t, group_size> numbers;
  std::array<Vec3, group_size> points;
  for (std::uint32_t next = batch.first(); next < batch.last();) {
    std::size_t count = 0;
    for (; count < group_size && next < batch.last(); ++next) {
      numbers[count] = next;
      points[count] = positions[next];
      count += is_finite(positions[next]) ? 1 : 0;
    }
    visit(std::span(numbers).first(count), std::span(points).first(count));
  }
}

Vec3f turned(const Vec3f& direction, const AxisImages& images, bool is_normal) {
  const auto& [a, b, c] = images;
  const Vec3 v = widen(direction);
  // Normals take the inverse transpose, which is the matrix of cofactors over the determinant.
  const Vec3 image = is_normal
                         ? (cross(b, c) * v.x + cross(c, a) * v.y + cross(a, b) * v.z) / dot(a, cross(b, c))
                         : a * v.x + b * v.y + c * v.z;
  const Vec3 result = image * (norm(v) / norm(image));
  return is_finite(result) ? narrow(result + Vec3{}) : direction;
}

}  // namespace

Pass framed_snapping_pass(std::shared_ptr<const WorkingFrame> frame, const CoordinateGrid& grid, Places old,
                          Column<Vec3> wanted, Places snapped, const Counter& moved) {
  const auto compute = [=, frame = std::move(frame)](const Batch& batch) {
    const Vec3* before = batch.in(old.stored);
    Vec3* stored = batch.out(snapped.stored);
    Vec3* framed = batch.out(snapped.framed);
    const auto all = [&](Vec3* values) { return std::span(values + batch.first(), batch.size()); };
    std::copy_n(before + batch.first(), batch.size(), all(stored).begin());
    std::copy_n(batch.chosen() ? all(stored).data() : batch.in(old.framed) + batch.first(), batch.size(),
                all(framed).begin());
    if (!batch.chosen()) return;
    frame->enter(all(framed));
    std::uint64_t count = 0;
    for_finite_points(batch, batch.in(wanted),
                      [&](std::span<const std::uint32_t> numbers, std::span<Vec3> points) {
                        std::array<Vec3, group_size> places;
                        for (std::size_t i = 0; i < points.size(); ++i) places[i] = before[numbers[i]];
                        frame->leave(points, places);
                        for (std::size_t i = 0; i < points.size(); ++i)
                          places[i] = points[i] = grid.snap(points[i]);
                        frame->enter(points);
                        for (std::size_t i = 0; i < points.size(); ++i) {
                          const std::uint32_t point = numbers[i];
                          if (batch.in(wanted)[point] == framed[point] || !is_finite(points[i]) ||
                              places[i] == before[point])
                            continue;
                          stored[point] = places[i];
                          framed[point] = points[i];
                          ++count;
                        }
                      });
    if (moved) *moved += count;
  };
  Columns reads{old.stored, old.framed};
  if (wanted != old.framed) reads.push_back(wanted);
  return {.reads_own = reads, .writes = {snapped.stored, snapped.framed}, .compute = compute};
}

Pass heading_pass(std::shared_ptr<const WorkingFrame> frame, Towards towards, Column<Vec3> stored,
                  AnyColumn from, const std::vector<std::size_t>& offsets, AnyColumn to) {
  const auto compute = [=, frame = std::move(frame)](const Batch& batch) {
    const Vec3* places = batch.in(stored);
    std::byte* values = batch.bytes(to);
    std::memcpy(values + batch.first() * to.bytes, batch.bytes(from) + batch.first() * to.bytes,
                batch.size() * to.bytes);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const double angle = frame->heading(places[i]) * (towards == Towards::compass ? 1 : -1);
      const double cosine = std::cos(angle);
      const double sine = std::sin(angle);
      for (const std::size_t offset : offsets) {
        std::byte* value = values + i * to.bytes + offset;
        const Vec3 v = widen(load<Vec3f>(value));
        store(value, narrow(Vec3{cosine * v.x - sine * v.y, sine * v.x + cosine * v.y, v.z} + Vec3{}));
      }
    }
  };
  return {.reads_own = {stored, from}, .writes = {to}, .compute = compute};
}

Pass moving_pass(std::shared_ptr<const Mapping> mapping, Column<Vec3> from, Column<Vec3> to,
                 const std::vector<Direction>& directions) {
  Pass pass{.reads_own = {from}, .writes = {to}};
  for (const Direction& direction : directions) {
    pass.reads_own.push_back(direction.from);
    pass.writes.push_back(direction.to);
  }
  pass.compute = [=, mapping = std::move(mapping)](const Batch& batch) {
    Vec3* moved = batch.out(to);
    std::fill_n(moved + batch.first(), batch.size(), Vec3{NAN, NAN, NAN});
    for (const Direction& direction : directions)
      std::copy_n(batch.in(direction.from) + batch.first(), batch.size(),
                  batch.out(direction.to) + batch.first());
    for_finite_points(
        batch, batch.in(from), [&](std::span<const std::uint32_t> numbers, std::span<Vec3> points) {
          std::array<AxisImages, group_size> images;
          mapping->move(points, std::span(images).first(directions.empty() ? 0 : points.size()));
          for (std::size_t i = 0; i < points.size(); ++i) moved[numbers[i]] = points[i];
          for (const Direction& direction : directions) {
            Vec3f* values = batch.out(direction.to);
            for (std::size_t i = 0; i < points.size(); ++i)
              values[numbers[i]] = turned(values[numbers[i]], images[i], direction.is_normal);
          }
        });
  };
  return pass;
}

Pass joining_pass(const std::array<Column<double>, 3>& parts, Column<Vec3f> vectors) {
  return {.reads_own = {parts.begin(), parts.end()}, .writes = {vectors}, .compute = [=](const Batch& batch) {
            const std::array values{batch.in(parts[0]), batch.in(parts[1]), batch.in(parts[2])};
            Vec3f* joined = batch.out(vectors);
            for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
              joined[i] = narrow({values[0][i], values[1][i], values[2][i]});
          }};
}

}  // namespace pointsweep
