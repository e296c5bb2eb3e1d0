#include "operators/resampling/thinning/greedy.h"

#include <fmt/core.h>

#include <algorithm>
#include <boost/heap/d_ary_heap.hpp>
#include <tuple>

#include "core/base/hash.h"
#include "core/storage/record_writer.h"
#include "operators/resampling/thinning/neighbor_graph.h"
#include "operators/resampling/thinning/rbf_surface.h"

namespace pointsweep::thinning {
namespace {

constexpr std::uint32_t none = NeighborGraph::none;
constexpr const char* purpose = "greedy thinning, which holds every point (method=rbf does not)";

struct Candidate {
  bool must_stay;
  float significance;
  float gap;  ///< Decides among equals, as on a plane, so that no hole opens.
  std::uint32_t point;
  std::uint64_t tie;

  friend bool operator<(const Candidate& a, const Candidate& b) {  // The heap's top is the greatest.
    return std::tie(b.must_stay, b.significance, b.gap, b.tie) <
           std::tie(a.must_stay, a.significance, a.gap, a.tie);
  }
};

using Heap = boost::heap::d_ary_heap<Candidate, boost::heap::arity<4>, boost::heap::mutable_<true>>;
/// A mutable heap keeps each element in a list node of its own, and an iterator to it in an array.
constexpr std::uint64_t heap_bytes_per_point = sizeof(Candidate) + 6 * sizeof(void*);

struct Member {
  std::uint64_t home = 0;
  Heap::handle_type handle;
  std::uint32_t first_test = none;  ///< Test sets are linked lists, and include their owners.
  std::uint32_t next_test = none;
  bool is_out_of_tolerance = false;
  bool is_key_point = false;
};

/// A point as it leaves the sweep. The locations of its neighbours follow.
struct Exported {
  Vec3 position;
  std::uint64_t index;
  std::uint64_t home;
  std::uint32_t location;
  std::uint16_t neighbors;
  std::uint16_t is_key_point;
};

void export_graph(Subset& subset, std::uint32_t k, Spool& spool) {
  const auto compute = [&](const Batch& batch) {
    const Vec3* positions = batch.in(anchor_column);
    const std::uint64_t* indices = batch.in(index_column);
    const std::uint64_t* homes = batch.in(subset.home);
    const std::uint64_t* locations = batch.in(location_column);
    const double* key_points = subset.keys.in(batch);
    RecordWriter writer(spool, subset.runtime.charge(purpose));
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const auto neighbors = batch.neighbors(i);
      std::byte* record = writer.next();
      store(record, Exported{positions[i], indices[i], homes[i], static_cast<std::uint32_t>(locations[i]),
                             static_cast<std::uint16_t>(neighbors.size()), KeyPoints::is_set(key_points, i)});
      for (std::size_t n = 0; n < neighbors.size(); ++n) {
        store(record + sizeof(Exported) + 4 * n, static_cast<std::uint32_t>(locations[neighbors[n]]));
      }
    }
    writer.flush();
  };
  subset.cloud().enqueue({Neighborhood{k},
                          {location_column},
                          subset.keys.columns({anchor_column, index_column, subset.home}),
                          {},
                          compute});
  subset.finish();
}

class GreedyThinning {
 public:
  GreedyThinning(Runtime& runtime, const Parameters& parameters, Spool& exported)
      : runtime_(runtime),
        parameters_(parameters),
        count_(static_cast<std::uint32_t>(exported.size())),
        graph_(count_, parameters.k, runtime.charge(purpose)),
        members_(count_, Member{}, runtime.charge(purpose)),
        heap_memory_(runtime.memory, count_ * heap_bytes_per_point, purpose),
        affected_(runtime.charge(purpose)) {
    import_graph(exported);
    heap_.reserve(count_);
    runtime_.monitor.begin_phase("significances", count_);
    for (std::uint32_t point = 0; point < count_; ++point) {
      members_[point].first_test = point;
      members_[point].handle = heap_.push(assess(point));
      count_work();
    }
  }

  void thin_to(std::uint64_t target) {
    runtime_.monitor.begin_phase("greedy thinning", heap_.size() - target);
    while (heap_.size() > target && !heap_.top().must_stay) {
      const std::uint32_t point = heap_.top().point;  // Tasks T1 and T2.
      if (supports_a_neighbor(point)) {
        (*members_[point].handle).must_stay = true;
        heap_.update(members_[point].handle);
        continue;
      }
      heap_.pop();
      affected_.clear();
      hand_on_test_set(point);          // T3
      graph_.remove(point, affected_);  // T4
      std::ranges::sort(affected_);
      affected_.erase(std::unique(affected_.begin(), affected_.end()), affected_.end());
      for (const std::uint32_t other : affected_)
        heap_.update(members_[other].handle, assess(other));  // T5, T6
      count_work();
    }
  }

  void post_level(std::uint8_t level, Levels& levels) const {
    Outbox outbox(levels);
    for (const Candidate& candidate : heap_) outbox.add({members_[candidate.point].home, level});
    outbox.flush();
  }

  void post_test_sets(TestSorter& sorter) const {
    Outbox outbox(sorter);
    for (const Candidate& candidate : heap_) {
      const std::uint32_t owner = candidate.point;
      for (std::uint32_t test = members_[owner].first_test; test != none; test = members_[test].next_test) {
        if (test != owner) outbox.add({members_[owner].home, members_[test].home, offset(test, owner)});
      }
    }
    outbox.flush();
  }

 private:
  void import_graph(Spool& exported) {
    constexpr std::uint64_t block_records = 512;
    const std::size_t bytes = exported.record_bytes();
    std::vector<std::byte> block;
    for (std::uint64_t first = 0; first < count_; first += block_records) {
      const std::uint64_t records = std::min(block_records, count_ - first);
      block.resize(records * bytes);
      exported.read(first, block);
      exported.consume(first, records);
      for (std::size_t at = 0; at < block.size(); at += bytes) {
        const auto point = load<Exported>(&block[at]);
        neighbors_.resize(point.neighbors);
        std::memcpy(neighbors_.data(), &block[at + sizeof point], sizeof(std::uint32_t) * point.neighbors);
        graph_.set(point.location, point.position, point.index, neighbors_);
        members_[point.location].home = point.home;
        members_[point.location].is_key_point = point.is_key_point != 0;
      }
      runtime_.monitor.advance(0);
    }
  }

  Vec3f offset(std::uint32_t point, std::uint32_t origin) const {
    return narrow(graph_.position(point) - graph_.position(origin));
  }

  void gather_sites(std::uint32_t point) {
    graph_.neighbors(point, neighbors_);
    sites_.clear();
    for (const std::uint32_t neighbor : neighbors_) sites_.push_back(offset(neighbor, point));
  }

  Candidate assess(std::uint32_t point) {
    gather_sites(point);
    surface_.fit(sites_);
    Deviation worst;
    for (std::uint32_t test = members_[point].first_test; test != none; test = members_[test].next_test) {
      worst.add(surface_.deviation(offset(test, point)));
    }
    members_[point].is_out_of_tolerance = worst.error > parameters_.tolerance;
    return {members_[point].is_out_of_tolerance || members_[point].is_key_point,
            worst.significance(parameters_.evenness), worst.gap, point, scramble(graph_.index(point))};
  }

  bool supports_a_neighbor(std::uint32_t point) {
    gather_sites(point);
    for (std::size_t n = 0; n < sites_.size(); ++n) {
      if (!members_[neighbors_[n]].is_out_of_tolerance) continue;
      const auto is_nearer = [&](const Vec3f& site) { return norm(site) < norm(sites_[n]); };
      if (std::ranges::count_if(sites_, is_nearer) < supported_neighbors) return true;
    }
    return false;
  }

  /// The last point of an isolated cluster has no heir. It is infinitely significant, so it goes only
  /// when a count leaves no choice, and then test sets no longer matter.
  void hand_on_test_set(std::uint32_t point) {
    gather_sites(point);
    if (sites_.empty()) return;
    for (std::uint32_t test = members_[point].first_test; test != none;) {
      const std::uint32_t heir = neighbors_[nearest_site(sites_, offset(test, point))];
      const std::uint32_t next = members_[test].next_test;
      members_[test].next_test = std::exchange(members_[heir].first_test, test);
      affected_.push_back(heir);
      test = next;
    }
  }

  void count_work() {
    constexpr std::uint64_t stride = 64;
    if (++work_ % stride == 0) runtime_.monitor.advance(stride);
  }

  Runtime& runtime_;
  Parameters parameters_;
  std::uint32_t count_;
  NeighborGraph graph_;
  Buffer<Member> members_;
  Reservation heap_memory_;
  Heap heap_;
  Buffer<std::uint32_t> affected_;
  std::vector<std::uint32_t> neighbors_;
  std::vector<Vec3f> sites_;
  RbfSurface surface_;
  std::uint64_t work_ = 0;
};

}  // namespace

void require_greedy_memory(Runtime& runtime, std::uint64_t points, std::uint32_t k) {
  if (points * k >= none) {
    throw ResourceError(
        fmt::format("greedy thinning with k={} takes at most {} points, not {}; use method=rbf", k,
                    (none - 1) / k, points));
  }
  const std::uint64_t per_point = NeighborGraph::bytes_per_point(k) + sizeof(Member) + heap_bytes_per_point;
  const Reservation trial(runtime.memory, points * per_point + sorter_share(runtime) + 4 * mebibyte, purpose);
}

void thin_greedily(Subset& subset, const Parameters& parameters, std::span<const std::uint64_t> targets,
                   Levels& levels, TestSorter* removed) {
  Spool exported(subset.runtime, sizeof(Exported) + sizeof(std::uint32_t) * parameters.k);
  export_graph(subset, parameters.k, exported);
  require_greedy_memory(subset.runtime, exported.size(), parameters.k);  // The cache has grown since.
  GreedyThinning thinning(subset.runtime, parameters, exported);
  for (std::size_t level = targets.size(); level-- > 0;) {
    thinning.thin_to(targets[level]);
    thinning.post_level(static_cast<std::uint8_t>(level), levels);
  }
  if (removed != nullptr) thinning.post_test_sets(*removed);
}

}  // namespace pointsweep::thinning
