#include "stream/sweep/sweep.h"

#include <algorithm>
#include <numeric>

#include "stream/sweep/batch_lists.h"
#include "stream/sweep/reach.h"
#include "stream/sweep/schedule.h"
#include "stream/sweep/window.h"

namespace pointsweep {
namespace {

constexpr const char* purpose = "a tile's columns";

/// What the threads of a sweep share.
struct Shared {
  TileSet& tiles;
  const SweepPlan& plan;
  const Stages& stages;
  const Course& course;
  Window& window;
  Runtime& runtime;
  std::span<std::uint8_t> has_long_lists;  ///< By tile.
};

/// Runs a stage on a tile: gathers the columns that it reads into arrays by local number, calls its
/// passes on each batch, and stores what later stages want.
class StageRunner final : public Worker {
 public:
  explicit StageRunner(const Shared& shared)
      : shared_(shared),
        reader_(shared.tiles, shared.window.points(), shared.course.reaches, shared.course.axis,
                shared.runtime),
        codec_(std::in_place, shared.runtime),
        sparse_(shared.runtime.store, shared.runtime.charge(purpose)),
        linked_(shared.runtime.charge(purpose)),
        mask_values_(shared.runtime.charge(purpose)) {
    if (shared.plan.search) search_.emplace(reader_, *shared.plan.search, shared.runtime);
  }

  void expect(std::uint32_t tile) override {
    const BlobStore& store = shared_.runtime.store;
    store.prefetch(shared_.tiles.points(tile));
    for (const Lifetime& lifetime : shared_.stages.lifetimes) {
      if (!lifetime.is_new) store.prefetch(shared_.window.values(tile, lifetime));
    }
  }

  void draw_in(std::uint32_t tile) override {
    if (search_) reader_.draw_in(tile);
  }

  std::span<const std::uint32_t> run(Task task) override {
    task.stage == 0 ? shared_.window.admit(task.tile) : shared_.window.forget(task.tile, task.stage);
    linked_.clear();
    const std::uint32_t stages = shared_.stages.size();
    if (task.stage == stages) return {};
    const LongListTurn turn =
        shared_.has_long_lists[task.tile] != 0 ? wait_for_long_list_turn() : LongListTurn();
    begin(task);
    if (task.stage > 0) {
      run_on_stored_lists();
    } else if (search_) {
      search_->search(
          tile_, [this](const TileLists& found) { run_on_found_lists(found); }, gather_masks());
    } else {
      run_batch({0, count_, count_});
    }
    store_results();
    if (turn.owns_lock() || (search_ && search_->holds_turn())) end_turn();
    shared_.runtime.monitor.advance(std::uint64_t{count_} * (task.stage + 1) / stages -
                                    std::uint64_t{count_} * task.stage / stages);
    std::ranges::sort(linked_);
    return {linked_.begin(), std::unique(linked_.begin(), linked_.end())};
  }

 private:
  void begin(Task task) {
    tile_ = task.tile;
    count_ = static_cast<std::uint32_t>(shared_.course.directory[tile_].count);
    stage_ = &shared_.stages.list[task.stage];
    has_own_values_ = false;
    bindings_.clear();
    for (const Stage::Read& read : stage_->reads) bindings_.push_back({read.column});
    for (const AnyColumn& column : stage_->writes) bindings_.push_back({column});
    while (arrays_.size() < bindings_.size()) arrays_.emplace_back(shared_.runtime.charge(purpose));
    for (std::size_t i = stage_->reads.size(); i < bindings_.size(); ++i) bind(i, count_);
  }

  void end_turn() {
    shared_.has_long_lists[tile_] = 1;
    arrays_.clear();
    codec_.emplace(shared_.runtime);
    search_.emplace(reader_, *shared_.plan.search, shared_.runtime);
  }

  /// Gives a column room for so many values, keeping those that it has.
  std::byte* bind(std::size_t binding, std::size_t values) {
    Buffer<std::byte>& array = arrays_[binding];
    const std::size_t bytes = values * bindings_[binding].column.bytes + 64;
    if (array.size() < bytes) {
      array.reserve(bytes + bytes / 8);
      array.resize(array.capacity(), std::byte{});
    }
    return bindings_[binding].values = array.data();
  }

  std::span<const std::uint8_t* const> gather_masks() {
    const Columns& columns = shared_.plan.masks;
    mask_values_.resize(columns.size() * count_);
    masks_.clear();
    for (const AnyColumn& column : columns) {
      std::uint8_t* values = &mask_values_[masks_.size() * count_];
      gather(column, std::array{Run{tile_, {0, count_}, 0}}, reinterpret_cast<std::byte*>(values));
      masks_.push_back(values);
    }
    return masks_;
  }

  void run_on_found_lists(const TileLists& found) {
    const auto is_gathered = [](const Stage::Read& read) {
      return read.at_neighbors && read.column != anchor_column && read.column != index_column;
    };
    const BatchLists lists =
        codec_->adopt(found, shared_.stages.size() > 1 || std::ranges::any_of(stage_->reads, is_gathered));
    run_batch(lists, &found.locality);
    if (shared_.stages.size() == 1) return;
    shared_.window.lists(tile_).append() = codec_->store(lists);
    for (const Run& run : lists.halo) {
      if (linked_.empty() || linked_.back() != run.tile) linked_.push_back(run.tile);
    }
  }

  void run_on_stored_lists() {
    BlobList& batches = shared_.window.lists(tile_);
    for (std::size_t i = 0; i < batches.size(); ++i) run_batch(codec_->load(batches[i]));
  }

  void run_batch(const BatchLists& lists, const Locality* locality = nullptr) {
    for (std::size_t i = 0; i < stage_->reads.size(); ++i) {
      const Stage::Read& read = stage_->reads[i];
      // Passes only read these two, which the search holds already.
      if (locality != nullptr && read.column == anchor_column) {
        bindings_[i].values = reinterpret_cast<std::byte*>(const_cast<Vec3*>(locality->positions()));
      } else if (locality != nullptr && read.column == index_column) {
        bindings_[i].values = reinterpret_cast<std::byte*>(const_cast<std::uint64_t*>(locality->indices()));
      } else {
        std::byte* values = bind(i, read.at_neighbors ? lists.local_points : count_);
        if (!has_own_values_) gather(read.column, std::array{Run{tile_, {0, count_}, 0}}, values);
        if (!read.at_neighbors) continue;
        // So that a pass can tell at a glance that no flag is set.
        if (read.column.bytes == 1) std::fill(values + count_, values + lists.local_points, std::byte{0});
        gather_halo(read.column, lists.halo, values);
      }
    }
    has_own_values_ = true;
    for (const Pass* pass : stage_->passes) {
      pass->compute(Batch(lists.first, lists.last,
                          {lists.starts, lists.entries, list_limit(*pass), lists.local_points}, bindings_));
    }
    if (lists.last < count_) shared_.runtime.monitor.advance(0);
  }

  void gather_halo(AnyColumn column, std::span<const Run> halo, std::byte* values) {
    while (!halo.empty()) {
      const auto end = std::ranges::find_if(halo, [&](const Run& run) { return run.tile != halo[0].tile; });
      gather(column, {halo.begin(), end}, values);
      halo = {end, halo.end()};
    }
  }

  /// The runs are of one tile.
  void gather(AnyColumn column, std::span<const Run> runs, std::byte* values) {
    auto* numbers = reinterpret_cast<std::uint64_t*>(values);
    if (column == anchor_column) {
      reader_.gather_points(runs, reinterpret_cast<Vec3*>(values), nullptr);
    } else if (column == index_column) {
      reader_.gather_points(runs, nullptr, numbers);
    } else if (column == location_column) {
      for (const Run& run : runs) {
        std::iota(numbers + run.local, numbers + run.local + run.slots.count,
                  shared_.tiles.first_location(run.tile) + run.slots.first);
      }
    } else {
      reader_.gather_values(shared_.window.values(runs[0].tile, shared_.stages.lifetime(column)),
                            column.bytes, runs, values);
    }
  }

  void store_results() {
    for (const Batch::Binding& binding : std::span(bindings_).subspan(stage_->reads.size())) {
      const Lifetime& lifetime = shared_.stages.lifetime(binding.column);
      if (!lifetime.is_stored) continue;
      shared_.window.values(tile_, lifetime) = shared_.runtime.store.put(
          sparse_.shortened({binding.values, count_ * binding.column.bytes}, binding.column.bytes),
          lifetime.is_kept ? BlobStore::Use::bulk : BlobStore::Use::window);
    }
  }

  const Shared& shared_;
  TileReader reader_;
  std::optional<TileSearch> search_;
  std::optional<ListCodec> codec_;
  SparseValues sparse_;
  Buffer<std::uint32_t> linked_;
  Buffer<std::uint8_t> mask_values_;
  std::vector<const std::uint8_t*> masks_;
  std::vector<Buffer<std::byte>> arrays_;
  std::vector<Batch::Binding> bindings_;  // The stage's reads, and then its writes.
  const Stage* stage_ = nullptr;
  std::uint32_t tile_ = 0;
  std::uint32_t count_ = 0;
  bool has_own_values_ = false;
};

}  // namespace

void sweep(TileSet& tiles, const SweepPlan& plan, std::size_t axis, Runtime& runtime) {
  runtime.monitor.begin_phase("sweep", tiles.size());
  if (plan.search) ++runtime.monitor.report().searches;
  const Stages stages(plan);
  const Buffer<double> reaches =
      find_reaches(tiles.directory(), plan.search, axis, runtime.charge("the sweep's schedule"));
  const Course course{tiles.directory(), reaches, axis, stages.size()};
  Window window(tiles, plan, stages, runtime);
  Buffer<std::uint8_t> has_long_lists(tiles.directory().size(), 0, runtime.charge("the sweep's schedule"));
  const Shared shared{tiles, plan, stages, course, window, runtime, has_long_lists};
  run_schedule(course, runtime, [&] { return std::make_unique<StageRunner>(shared); });
}

}  // namespace pointsweep
