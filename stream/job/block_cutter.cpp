#include "stream/job/block_cutter.h"

#include <algorithm>
#include <utility>

#include "stream/input/row_access.h"

namespace pointsweep::job {
namespace {

constexpr std::uint32_t most_block_points = 512;

/// A place among the points, which no stray moves, so that floats measured from it tell them apart.
Vec3 middle_of(const Schema& schema, std::span<const std::byte> rows) {
  constexpr std::size_t samples = 15;
  const std::size_t count = rows.size() / schema.row_bytes();
  std::vector<Vec3> sample;
  for (std::size_t i = 0; i < samples && count > 0; ++i) {
    const Vec3 position = BlockPositions(schema, &rows[i * count / samples * schema.row_bytes()], 1)[0];
    if (is_finite(position)) sample.push_back(position);
  }
  Vec3 middle{};
  for (std::size_t axis = 0; axis < 3 && !sample.empty(); ++axis) {
    std::ranges::sort(sample, {}, [axis](const Vec3& p) { return p[axis]; });
    middle[axis] = sample[sample.size() / 2][axis];
  }
  return middle;
}

}  // namespace

void BlockCutter::cut(const Schema& schema, std::span<const std::byte> rows) {
  load(schema, rows);
  blocks_.clear();
  divide({0, finite_}, infinity);
  // A few strays make a wide block, which would be near to everything.
  const double limit = 1.5 * usual_width();
  for (const Stretch& stretch : std::exchange(blocks_, {}))
    stretch.width > limit ? divide(stretch, limit) : blocks_.push_back(stretch);
  ends_.resize(blocks_.size());
  std::ranges::transform(blocks_, ends_.begin(), &Stretch::last);
  for (std::uint32_t end = finite_; end < count_;)
    ends_.push_back(end = std::min(end + most_block_points, count_));
}

void BlockCutter::load(const Schema& schema, std::span<const std::byte> rows) {
  count_ = static_cast<std::uint32_t>(rows.size() / schema.row_bytes());
  points_.resize(count_);
  const Vec3 middle = middle_of(schema, rows);
  finite_ = 0;
  for (std::uint32_t start = 0, unplaced = count_; start < count_; start += most_block_rows) {
    const auto some = std::min<std::uint32_t>(most_block_rows, count_ - start);
    const BlockPositions positions(schema, &rows[start * schema.row_bytes()], some);
    for (std::uint32_t i = 0; i < some; ++i) {
      if (!is_finite(positions[i])) {
        points_.numbers()[--unplaced] = start + i;
        continue;
      }
      Vec3 offset = positions[i] - middle;
      for (std::size_t axis = 0; axis < 3; ++axis) offset[axis] = std::clamp(offset[axis], -1e38, 1e38);
      points_.place(finite_, narrow(offset));
      points_.numbers()[finite_++] = start + i;
    }
  }
}

void BlockCutter::divide(const Stretch& all, double limit) {
  for (std::vector<Stretch> open{all}; !open.empty();) {
    const auto [first, last, unknown] = open.back();
    open.pop_back();
    if (first == last) continue;
    const Box box = points_.bounds(first, last);
    const std::size_t axis = box.widest_axis();
    if (last - first <= most_block_points && box.extent()[axis] <= limit) {
      blocks_.push_back({first, last, box.extent()[axis]});
      continue;
    }
    const std::uint32_t middle =
        box.lo == box.hi ? (first + last) / 2 : points_.halve(first, last, box, axis);
    open.push_back({middle, last});
    open.push_back({first, middle});
  }
}

/// Nine points in ten lie in blocks that are no wider.
double BlockCutter::usual_width() const {
  std::vector<Stretch> sorted = blocks_;
  std::ranges::sort(sorted, {}, &Stretch::width);
  for (std::size_t count = 0; const Stretch& stretch : sorted) {
    count += stretch.last - stretch.first;
    if (10 * count >= 9 * std::size_t{finite_} && stretch.width > 0) return stretch.width;
  }
  return infinity;
}

}  // namespace pointsweep::job
