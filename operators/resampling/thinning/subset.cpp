#include "operators/resampling/thinning/subset.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace pointsweep::thinning {

Subset::Subset(Scene& scene, const KeyPoints& key_points)
    : runtime(scene.runtime()), keys(key_points), scene_(scene) {
  if (scene.positions() != anchor_column) leave_scene(std::nullopt, {});
}

void Subset::leave_scene(std::optional<Column<std::uint8_t>> keep, const Columns& carried) {
  Cloud& all = scene_.cloud();
  home = copy_locations(all);
  own_ = all.derive({scene_.positions(), keep, columns(carried)}, scene_.columns());
}

Columns Subset::columns(Columns others) const {
  others.push_back(home);
  return keys.columns(tests.columns(std::move(others)));
}

void Subset::flush(Columns keep) const {
  if (!own_) std::ranges::copy(scene_.columns(), std::back_inserter(keep));
  cloud().flush(columns(std::move(keep)));
}

void Subset::finish() {
  if (!own_) return scene_.flush();
  own_->finish();
  own_.reset();
}

void Subset::retain(Column<std::uint8_t> keep, const Columns& carried) {
  if (!own_) return leave_scene(keep, carried);
  own_ = own_->derive_and_finish({.keep = keep, .carried = columns(carried)});
}

void Subset::post_level(std::uint8_t level, Levels& levels, const Columns& keep) const {
  cloud().enqueue({.reads_own = {home}, .compute = [&](const Batch& batch) {
                     const std::uint64_t* homes = batch.in(home);
                     Outbox outbox(levels);
                     for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
                       outbox.add({homes[i], level});
                     outbox.flush();
                   }});
  flush(keep);
}

void Subset::post_test_sets(TestSorter& sorter) const {
  cloud().enqueue({.reads_own = columns(), .compute = [&](const Batch& batch) {
                     const std::uint64_t* homes = batch.in(home);
                     Outbox outbox(sorter);
                     for (TestReader reader(tests, batch); reader.next();) {
                       reader.for_each([&](const TestPoint& test) {
                         outbox.add({homes[reader.point()], test.home, test.offset});
                       });
                     }
                     outbox.flush();
                   }});
  flush({});
}

void neighbor_offsets(const Batch& batch, std::uint32_t point, std::vector<Vec3f>& offsets) {
  const Vec3* positions = batch.in(anchor_column);
  const auto neighbors = batch.neighbors(point);
  offsets.resize(neighbors.size());
  for (std::size_t n = 0; n < neighbors.size(); ++n) {
    offsets[n] = narrow(positions[neighbors[n]] - positions[point]);
  }
}

std::size_t nearest_site(std::span<const Vec3f> sites, const Vec3f& point) {
  std::size_t nearest = 0;
  double least = infinity;
  for (std::size_t n = 0; n < sites.size(); ++n) {
    const double squared = squared_distance(widen(sites[n]), widen(point));
    nearest = squared < least ? n : nearest;
    least = std::min(least, squared);
  }
  return nearest;
}

}  // namespace pointsweep::thinning
