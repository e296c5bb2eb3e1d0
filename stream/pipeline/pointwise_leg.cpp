#include "stream/pipeline/pointwise_leg.h"

#include <tbb/parallel_pipeline.h>

#include <algorithm>
#include <numeric>
#include <optional>

#include "core/base/pool.h"
#include "stream/input/row_access.h"
#include "stream/pipeline/block_step.h"
#include "stream/pipeline/selection.h"

namespace pointsweep {
namespace {

constexpr const char* purpose = "the point-wise steps";

using BlockSteps = std::vector<std::unique_ptr<BlockStep>>;

/// Some input rows of one part and one file, and what the steps made of them.
struct Parcel {
  explicit Parcel(Charge charge) : rows(charge) {}

  std::size_t part = 0;
  std::uint64_t first = 0;
  std::uint64_t last = 0;
  Buffer<std::byte> rows;
  std::uint64_t count = 0;
  Box box;
  std::uint64_t non_finite = 0;
};

/// What a pass makes of the rows, besides counting them.
struct Wanted {
  bool rows = false;
  bool box = false;
};

class PointwiseRows final : public RowStream {
 public:
  PointwiseRows(RowSource& input, std::span<const std::uint64_t> part_starts,
                std::span<const NamedStep> steps, CloudCrs& place, std::uint64_t* non_finite,
                Runtime& runtime)
      : input_(input),
        part_starts_(part_starts),
        named_(steps),
        non_finite_(non_finite),
        runtime_(runtime),
        start_(place),
        steps_(prepare(steps.size(), &place)) {}

  const Schema& schema() const override { return steps_.back()->recipe().schema(); }
  bool is_computed(const Field& field) const override {
    return std::ranges::any_of(steps_,
                               [&](const auto& step) { return step->recipe().patch().find(field.name); });
  }
  bool keeps_order() const override { return true; }

  std::uint64_t count(std::size_t part) const override {
    const std::size_t depth = steps_through(&BlockStep::removes_points);
    if (depth == 0) return part_end(part) - part_starts_[part];
    if (counts_.empty()) look_ahead(depth);
    return counts_[part];
  }

  Box bounds() const override {
    if (!bounds_) look_ahead(shaping_steps());
    const Box box = bounds_.value_or(Box{});
    return {box.lo + Vec3{}, box.hi + Vec3{}};
  }

  void drain(const Consumer& consume) override {
    if (held_) return replay(consume);
    runtime_.monitor.begin_phase("write", input_.size());
    run_for_good({.rows = true}, [&](const Parcel& parcel) {
      if (!parcel.rows.empty()) consume(parcel.part, parcel.rows);
    });
  }

 private:
  struct Workspace {
    RowBlock block;
    BlockStep::Workspace of_steps;
  };

  /// The first `count` steps. `end` gets where they leave the cloud, if it is set.
  BlockSteps prepare(std::size_t count, CloudCrs* end = nullptr) const {
    const auto place = std::make_shared<CloudCrs>(start_);
    BlockSteps steps;
    for (const NamedStep& named : named_.first(count)) {
      const Schema& schema = steps.empty() ? input_.schema() : steps.back()->recipe().schema();
      on_behalf_of(named, [&] {
        steps.push_back(std::make_unique<BlockStep>(named, schema, input_, place, runtime_));
      });
    }
    if (end != nullptr) *end = *place;
    return steps;
  }

  std::uint64_t part_end(std::size_t part) const {
    return part + 1 < part_starts_.size() ? part_starts_[part + 1] : input_.size();
  }

  /// How many steps there are up to the last that has a trait.
  std::size_t steps_through(bool (BlockStep::*trait)() const) const {
    std::size_t count = steps_.size();
    while (count > 0 && !(*steps_[count - 1].*trait)()) --count;
    return count;
  }

  /// So many steps settle which points there are, and where.
  std::size_t shaping_steps() const {
    return std::max(steps_through(&BlockStep::removes_points), steps_through(&BlockStep::moves_points));
  }

  /// Counts what the first `depth` steps leave, and bounds it if no later one moves it.
  void look_ahead(std::size_t depth) const {
    // Storing a point is far cheaper than projecting it again.
    const bool holds_rows = std::ranges::any_of(named_.first(depth), [](const NamedStep& named) {
      return dynamic_cast<const Reprojecting*>(named.step.get()) != nullptr;
    });
    const Wanted wanted{.rows = holds_rows, .box = holds_rows || depth == shaping_steps()};
    std::vector<std::uint64_t> counts(part_starts_.size());
    Box box;
    if (holds_rows) held_ = std::make_unique<Spool>(runtime_, schema().row_bytes());
    const auto take = [&](const Parcel& parcel) {
      counts[parcel.part] += parcel.count;
      box.add(parcel.box);
      if (holds_rows) held_->append(parcel.rows);
    };
    runtime_.monitor.begin_phase(holds_rows ? "reproject" : "count", input_.size());
    // Otherwise the steps are applied anew, so that their tallies count each point once.
    holds_rows ? run_for_good(wanted, take) : run(prepare(depth), wanted, take);
    counts_ = std::move(counts);
    if (wanted.box) bounds_ = box;
  }

  void replay(const Consumer& consume) {
    runtime_.monitor.begin_phase("write", held_->size());
    const std::size_t row_bytes = held_->record_bytes();
    const std::size_t most = mebibyte / row_bytes + 1;
    Buffer<std::byte> rows(runtime_.charge(purpose));
    std::uint64_t first = 0;
    for (std::size_t part = 0; part < counts_.size(); ++part) {
      for (const std::uint64_t last = first + counts_[part]; first < last;) {
        const std::size_t count = std::min<std::uint64_t>(most, last - first);
        rows.resize(count * row_bytes);
        held_->read(first, rows);
        held_->consume(std::exchange(first, first + count), count);
        consume(part, rows);
        runtime_.monitor.advance(count);
      }
    }
  }

  void cut(Parcel& parcel, std::uint64_t first) const {
    const std::size_t widest = std::max(input_.record_bytes(), schema().row_bytes());
    parcel.part = part_of(part_starts_, first);
    parcel.first = first;
    parcel.last = std::min(first + mebibyte / 2 / widest + 1, part_end(parcel.part));
    const auto next_file = std::ranges::upper_bound(input_.files(), first, {}, &FileStart::first);
    if (next_file != input_.files().end()) parcel.last = std::min(parcel.last, next_file->first);
  }

  void fill(Parcel& parcel, const BlockSteps& steps, Wanted wanted, Workspace& workspace) const {
    const Schema& result = steps.empty() ? input_.schema() : steps.back()->recipe().schema();
    RowBlock& block = workspace.block;
    parcel.rows.clear();
    parcel.count = 0;
    parcel.box = {};
    parcel.non_finite = 0;
    for (std::uint64_t first = parcel.first; first < parcel.last; first += most_block_rows) {
      const std::size_t count = std::min<std::uint64_t>(most_block_rows, parcel.last - first);
      block.rows.resize(count * input_.record_bytes());
      block.numbers.resize(count);
      std::iota(block.numbers.begin(), block.numbers.end(), first);
      input_.read(first, block.rows);
      if (wanted.rows && non_finite_ != nullptr)
        parcel.non_finite += BlockPositions(input_.schema(), block.rows.data(), count).count_non_finite();
      for (const auto& step : steps) step->run(block, workspace.of_steps);
      if (block.numbers.empty()) continue;
      parcel.count += block.numbers.size();
      if (wanted.box)
        parcel.box.add(BlockPositions(result, block.rows.data(), block.numbers.size()).bounds());
      if (!wanted.rows) continue;
      parcel.rows.resize(parcel.rows.size() + block.rows.size());
      std::ranges::copy(block.rows, &parcel.rows[parcel.rows.size() - block.rows.size()]);
    }
  }

  /// The one pass that counts in the report, and gives the input back.
  void run_for_good(Wanted wanted, const std::function<void(const Parcel&)>& take) const {
    run(steps_, wanted, [&](const Parcel& parcel) {
      take(parcel);
      input_.consume(parcel.first, parcel.last - parcel.first);
      if (non_finite_ != nullptr) *non_finite_ += parcel.non_finite;
    });
    for (const auto& step : steps_) step->report_tallies();
  }

  /// Fills parcels in parallel, and hands them over in order.
  void run(const BlockSteps& steps, Wanted wanted, const std::function<void(const Parcel&)>& take) const {
    const Charge charge = runtime_.charge(purpose);
    Pool<Workspace> workspaces([&] {
      return std::make_unique<Workspace>(Workspace{RowBlock(charge), BlockStep::Workspace(charge)});
    });
    std::vector<Parcel> parcels(2 * std::size_t{runtime_.threads}, Parcel(charge));
    std::uint64_t next = 0;
    std::size_t turn = 0;
    const auto start = [&](tbb::flow_control& control) -> Parcel* {
      if (next == input_.size()) {
        control.stop();
        return nullptr;
      }
      Parcel& parcel = parcels[turn++ % parcels.size()];
      cut(parcel, next);
      next = parcel.last;
      return &parcel;
    };
    const auto work = [&](Parcel* parcel) {
      fill(*parcel, steps, wanted, *workspaces.lease());
      return parcel;
    };
    const auto end = [&](Parcel* parcel) {
      take(*parcel);
      runtime_.monitor.advance(parcel->last - parcel->first);
    };
    tbb::parallel_pipeline(parcels.size(),
                           tbb::make_filter<void, Parcel*>(tbb::filter_mode::serial_in_order, start) &
                               tbb::make_filter<Parcel*, Parcel*>(tbb::filter_mode::parallel, work) &
                               tbb::make_filter<Parcel*, void>(tbb::filter_mode::serial_in_order, end));
  }

  RowSource& input_;
  std::span<const std::uint64_t> part_starts_;
  std::span<const NamedStep> named_;
  std::uint64_t* non_finite_;
  Runtime& runtime_;
  CloudCrs start_;
  BlockSteps steps_;
  mutable std::vector<std::uint64_t> counts_;
  mutable std::optional<Box> bounds_;
  mutable std::unique_ptr<Spool> held_;  // The result, if it was made ahead.
};

}  // namespace

std::unique_ptr<RowStream> pointwise_rows(RowSource& input, std::span<const std::uint64_t> part_starts,
                                          std::span<const NamedStep> steps, CloudCrs& place,
                                          std::uint64_t* non_finite, Runtime& runtime) {
  return std::make_unique<PointwiseRows>(input, part_starts, steps, place, non_finite, runtime);
}

}  // namespace pointsweep
