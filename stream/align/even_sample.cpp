#include "stream/align/even_sample.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "core/base/cell_hash.h"

namespace pointsweep {

Vec3 cube_of(const Vec3& point, double side) {
  return Vec3{std::floor(point.x / side), std::floor(point.y / side), std::floor(point.z / side)} + Vec3{};
}

EvenSample::EvenSample(std::size_t capacity, Charge charge, double side)
    : capacity_(std::max<std::size_t>(capacity, 8)),
      side_(side),
      slots_(std::bit_ceil(capacity_ * 3 / 2), {{}, vacant}, charge) {}

void EvenSample::insert(const Entry& entry) {
  const Vec3 cube = cube_of(entry.point, side_);
  std::size_t at = hash_of_place(cube) & (slots_.size() - 1);
  while (slots_[at].rank != vacant && cube_of(slots_[at].point, side_) != cube)
    at = (at + 1) & (slots_.size() - 1);
  size_ += slots_[at].rank == vacant ? 1 : 0;
  if (entry.rank < slots_[at].rank) slots_[at] = entry;
}

Buffer<EvenSample::Entry> EvenSample::entries() {
  Buffer<Entry> held(slots_.get_allocator());
  held.reserve(std::exchange(size_, 0));
  for (Entry& slot : slots_) {
    if (slot.rank != vacant) held.push_back(std::exchange(slot, {{}, vacant}));
  }
  return held;
}

void EvenSample::add(const Vec3& point, std::uint64_t rank) {
  insert({point, std::min(rank, vacant - 1)});
  while (size_ > capacity_) {
    side_ *= 2;
    for (const Entry& entry : entries()) insert(entry);
  }
}

Buffer<Vec3> EvenSample::take() {
  Buffer<Entry> held = entries();
  slots_ = Buffer<Entry>(slots_.get_allocator());
  std::ranges::sort(held, {}, &Entry::rank);
  Buffer<Vec3> points(held.size(), held.get_allocator());
  std::ranges::transform(held, points.begin(), &Entry::point);
  return points;
}

EvenSample even_sample(std::span<const Vec3> points, std::size_t capacity, Charge charge, double side) {
  EvenSample sample(capacity, charge, side);
  for (std::size_t i = 0; i < points.size(); ++i) sample.add(points[i], i);
  return sample;
}

void thin_scan_lines(Buffer<Vec3>& points) {
  const Charge charge = points.get_allocator().charge();
  double side = even_sample(points, points.size() * 7 / 10, charge).side();
  Buffer<Vec3> finer = even_sample(points, points.size(), charge, side).take();
  for (int step = 0; step < 4; ++step) {
    Buffer<Vec3> coarser = even_sample(finer, finer.size(), charge, side *= 2).take();
    if (10 * finer.size() >= 19 * coarser.size()) {
      if (step > 0) points = std::move(finer);
      return;
    }
    finer = std::move(coarser);
  }
}

}  // namespace pointsweep
