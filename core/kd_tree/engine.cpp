#include "core/kd_tree/engine.h"

#include <fmt/core.h>
#include <tbb/parallel_for.h>

#include <algorithm>
#include <limits>
#include <numeric>

#include "core/kd_tree/neighbor_lists.h"
#include "core/kd_tree/whole_columns.h"

namespace pointsweep {
namespace {

constexpr const char* purpose = "holding the cloud in core";
constexpr std::uint64_t most_points = std::numeric_limits<std::uint32_t>::max();
constexpr std::uint64_t chunk_bytes = 256 * kibibyte;
/// What a thread's search and passes take.
constexpr std::uint64_t thread_bytes = 4 * mebibyte;

std::uint64_t bytes_of(const Columns& columns) {
  std::uint64_t bytes = 0;
  for (const AnyColumn& column : columns) bytes += column.bytes;
  return bytes;
}

/// Refuses now, with the whole figure, what would otherwise fail bit by bit.
void check_room(Runtime& runtime, std::uint64_t points, std::uint64_t bytes_per_point) {
  const Reservation room(runtime.memory, points * bytes_per_point + runtime.threads * thread_bytes,
                         fmt::format("{} points in core (--engine stream would spill them)", points));
}

/// Calls `visit(number, record)` for `count` records from `first` on.
template <class Visit>
void read_chunk(Runtime& runtime, const RecordSource& source, std::uint64_t first, std::uint64_t count,
                const Visit& visit) {
  Buffer<std::byte> chunk(count * source.record_bytes(), runtime.charge(purpose));
  source.read(first, chunk);
  for (std::uint64_t i = 0; i < count; ++i) visit(first + i, &chunk[i * source.record_bytes()]);
}

/// Calls `visit(number, record)` for all records, from several threads.
template <class Visit>
void for_each_record(Runtime& runtime, const RecordSource& source, const Visit& visit) {
  const std::uint64_t step = chunk_bytes / source.record_bytes() + 1;
  tbb::parallel_for(std::uint64_t{0}, source.size(), step, [&](std::uint64_t first) {
    const std::uint64_t count = std::min(step, source.size() - first);
    read_chunk(runtime, source, first, count, visit);
    runtime.monitor.advance(count);
  });
}

/// The columns that must exist when the pass numbered `next` begins, if they have been written.
Columns needed_from(const SweepPlan& plan, std::size_t next) {
  Columns needed = plan.keep;
  needed.insert(needed.end(), {anchor_column, index_column});
  for (const Pass& pass : std::span(plan.passes).subspan(next)) {
    needed.insert(needed.end(), pass.reads.begin(), pass.reads.end());
    needed.insert(needed.end(), pass.reads_own.begin(), pass.reads_own.end());
  }
  return needed;
}

/// How many passes from the one numbered `next` on need neighbours.
std::ptrdiff_t searchers_from(const SweepPlan& plan, std::size_t next) {
  return std::ranges::count_if(std::span(plan.passes).subspan(next),
                               [](const Pass& pass) { return pass.neighborhood.has_value(); });
}

/// The most that a sweep's new columns, stored lists and results take at once. Lists within a radius are
/// as long as they turn out to be, and are not counted.
std::uint64_t peak_bytes_per_point(const SweepPlan& plan) {
  // Beside its entries, a list has a start and a share of the room that its slab leaves unused.
  const bool counts_lists = searchers_from(plan, 0) > 1 && plan.search->radius == infinity;
  const std::uint64_t list_bytes = counts_lists ? (plan.search->k + 4) * sizeof(std::uint32_t) : 0;
  std::uint64_t peak = 0;
  Columns alive;
  for (std::size_t number = 0; number < plan.passes.size(); ++number) {
    const Pass& pass = plan.passes[number];
    const Columns needed = needed_from(plan, number);
    std::erase_if(alive, [&](AnyColumn column) { return !contains(needed, column); });
    alive.insert(alive.end(), pass.writes.begin(), pass.writes.end());
    // The very last pass copies what it reads out of the cloud.
    const bool exports = plan.is_last && number + 1 == plan.passes.size();
    peak = std::max(peak, bytes_of(alive) + (searchers_from(plan, number) > 0 ? list_bytes : 0) +
                              (exports ? bytes_of(pass.reads_own) : 0));
  }
  return peak;
}

class KdCloud final : public Cloud {
 public:
  /// `sources` has the points, and perhaps guests.
  KdCloud(Runtime& runtime, Engine& engine, std::span<RecordSource* const> sources, std::size_t room,
          const PointLayout& layout, SplitRule rule)
      : Cloud(runtime, engine, layout), columns_(runtime.charge(purpose)), tree_(runtime) {
    Vec3* anchors = columns_.add(anchor_column, room);
    std::uint64_t* ids = columns_.add(index_column, room);
    std::vector<Batch::Binding> payload;
    for (const AnyColumn& column : layout.payload) payload.push_back({column, columns_.add(column, room)});
    for (RecordSource* records : sources) {
      const std::size_t count = records->size();
      // A payload stays behind while the tree is built, and its points carry their record's number.
      runtime.monitor.begin_phase("load", count);
      for_each_record(runtime, *records, [&](std::uint64_t number, const std::byte* record) {
        anchors[size_ + number] = layout.position(record);
        ids[size_ + number] = payload.empty() ? layout.index(record) : number;
      });
      const std::uint32_t finite = tree_.sort({anchors + size_, count}, {ids + size_, count}, rule);
      if (!payload.empty()) fetch_payload(*records, layout, payload, ids);
      if (count > 0) records->consume(0, count);
      size_ += finite;
    }
    tree_.summarize(anchors, ids);

    Report& report = runtime.monitor.report();
    report.tiles = std::max<std::uint64_t>(report.tiles, tree_.directory().size());
    report.peak_active_points = std::max<std::uint64_t>(report.peak_active_points, size_);
  }

  std::uint64_t size() const override { return size_; }

 private:
  /// For the points from `size_` on. Also replaces the records' numbers in `ids` by their indices.
  void fetch_payload(const RecordSource& records, const PointLayout& layout,
                     std::span<const Batch::Binding> payload, std::uint64_t* ids) {
    Buffer<std::uint32_t> locations(records.size(), runtime().charge(purpose));
    tbb::parallel_for(std::size_t{size_}, size_ + locations.size(),
                      [&](std::size_t at) { locations[ids[at]] = static_cast<std::uint32_t>(at); });
    runtime().monitor.begin_phase("load", records.size());
    for_each_record(runtime(), records, [&](std::uint64_t number, const std::byte* record) {
      const std::size_t at = locations[number];
      ids[at] = layout.index(record);
      record += layout.payload_offset();
      for (const auto& [column, values] : payload) {
        copy_short(values + at * column.bytes, record, column.bytes);
        record += column.bytes;
      }
    });
  }

  void run_sweep(const SweepPlan& plan) override {
    Monitor& monitor = runtime().monitor;
    const Columns needed = needed_from(plan, 0);
    const bool needs_locations = contains(needed, location_column);
    columns_.keep_only(needed);
    check_room(runtime(), size_, peak_bytes_per_point(plan) + (needs_locations ? location_column.bytes : 0));
    if (needs_locations) {
      std::uint64_t* locations = columns_.add(location_column, size_);
      std::iota(locations, locations + size_, std::uint64_t{0});
    }
    ++monitor.report().sweeps;
    if (plan.search) ++monitor.report().searches;
    monitor.begin_phase("compute", size_ * plan.passes.size());
    NeighborLists lists(tree_, runtime());
    for (std::size_t number = 0; number < plan.passes.size(); ++number) {
      run_pass(plan, plan.passes[number], lists);
      columns_.keep_only(needed_from(plan, number + 1));
      if (searchers_from(plan, number + 1) == 0) lists.clear();
    }
    if (plan.is_last) columns_.keep_only({});
  }

  void run_pass(const SweepPlan& plan, const Pass& pass, NeighborLists& lists) {
    for (const AnyColumn& column : pass.writes) columns_.add(column, size_);
    const auto compute = [&](std::uint32_t first, std::uint32_t last, const Batch::Lists& neighbors) {
      pass.compute(Batch(first, last, neighbors, columns_.bindings()));
      runtime().monitor.advance(last - first);
    };
    if (pass.neighborhood) {
      NeighborLists::Masks masks;
      const Batch all(0, size_, {}, columns_.bindings());
      for (const AnyColumn& mask : plan.masks) masks.push_back(all.in(Column<std::uint8_t>{mask}));
      lists.for_each(*plan.search, masks, searchers_from(plan, 0) > 1, [&](const ListBlock& block) {
        compute(block.first, block.last, {block.starts, block.entries, list_limit(pass)});
      });
    } else {
      tbb::parallel_for(std::uint32_t{0}, tree_.directory().size(), [&](std::uint32_t tile) {
        compute(tree_.first_of(tile), tree_.first_of(tile + 1), {});
      });
    }
  }

  void run_delivery(RecordSource& messages, AnyColumn column, std::span<const std::byte> initial,
                    const Combine& combine) override {
    std::byte* values = columns_.add(column, size_);
    for (std::size_t at = 0; at < size_; ++at)
      copy_short(values + at * column.bytes, initial.data(), column.bytes);
    const std::uint64_t step = chunk_bytes / messages.record_bytes() + 1;
    for (std::uint64_t first = 0; first < messages.size(); first += step) {
      const std::uint64_t count = std::min(step, messages.size() - first);
      read_chunk(runtime(), messages, first, count, [&](std::uint64_t, const std::byte* message) {
        const auto location = load<std::uint64_t>(message);
        ensure(location < size_, "a message is sent to no point");
        combine(values + location * column.bytes, message + sizeof location);
      });
      messages.consume(first, count);
      runtime().monitor.advance(0);
    }
  }

  WholeColumns columns_;
  TiledTree tree_;
  std::uint32_t size_ = 0;
};

class KdEngine final : public Engine {
 public:
  KdEngine(Runtime& runtime, SplitRule rule) : runtime_(runtime), rule_(rule) {}

  std::unique_ptr<Cloud> load(RecordSource& records, const PointLayout& layout,
                              RecordSource* guests) override {
    std::vector<RecordSource*> sources{&records};
    if (guests != nullptr) sources.push_back(guests);
    const std::uint64_t points = records.size() + (guests == nullptr ? 0 : guests->size());
    if (points > most_points) {
      throw ResourceError(fmt::format(
          "the kd-tree engine holds at most {} points, not {}; use --engine stream", most_points, points));
    }
    // What a chain as short as `normals` needs: its columns, and their copy on the way to the output.
    constexpr std::uint64_t first_results = 2 * (sizeof(Vec3f) + sizeof(float)) + index_column.bytes;
    check_room(runtime_, points,
               anchor_column.bytes + index_column.bytes + bytes_of(layout.payload) +
                   TiledTree::bytes_per_point + first_results);
    return std::make_unique<KdCloud>(runtime_, *this, sources, points, layout, rule_);
  }

 private:
  Runtime& runtime_;
  SplitRule rule_;
};

}  // namespace

std::unique_ptr<Engine> make_kd_tree_engine(Runtime& runtime, SplitRule rule) {
  return std::make_unique<KdEngine>(runtime, rule);
}

}  // namespace pointsweep
