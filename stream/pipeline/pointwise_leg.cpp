#include "stream/pipeline/pointwise_leg.h"

#include <tbb/parallel_pipeline.h>

#include <algorithm>
#include <numeric>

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
  Box box;
  std::uint64_t non_finite = 0;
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
        steps_(prepare(&place)) {}

  const Schema& schema() const override { return steps_.back()->recipe().schema(); }
  bool is_computed(const Field& field) const override {
    return std::ranges::any_of(steps_,
                               [&](const auto& step) { return step->recipe().patch().find(field.name); });
  }
  bool keeps_order() const override { return true; }

  std::uint64_t count(std::size_t part) const override {
    if (std::ranges::none_of(steps_, &BlockStep::removes_points)) return part_end(part) - part_starts_[part];
    look_ahead();
    return counts_[part];
  }

  Box bounds() const override {
    look_ahead();
    return {bounds_.lo + Vec3{}, bounds_.hi + Vec3{}};
  }

  void drain(const Consumer& consume) override {
    runtime_.monitor.begin_phase("write", input_.size());
    run(steps_, false, [&](const Parcel& parcel) {
      if (!parcel.rows.empty()) consume(parcel.part, parcel.rows);
      input_.consume(parcel.first, parcel.last - parcel.first);
      if (non_finite_ != nullptr) *non_finite_ += parcel.non_finite;
    });
    for (const auto& step : steps_) step->report_tallies();
  }

 private:
  struct Workspace {
    RowBlock block;
    BlockStep::Workspace of_steps;
  };

  /// `end` gets where the steps leave the cloud, if it is set.
  BlockSteps prepare(CloudCrs* end = nullptr) const {
    const auto place = std::make_shared<CloudCrs>(start_);
    BlockSteps steps;
    for (const NamedStep& named : named_) {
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

  /// The steps are applied anew for this, so that their tallies count each point once.
  void look_ahead() const {
    if (!counts_.empty()) return;
    std::vector<std::uint64_t> counts(part_starts_.size());
    runtime_.monitor.begin_phase("count", input_.size());
    run(prepare(), true, [&](const Parcel& parcel) {
      counts[parcel.part] += parcel.rows.size() / schema().row_bytes();
      bounds_.add(parcel.box);
    });
    counts_ = std::move(counts);
  }

  void cut(Parcel& parcel, std::uint64_t first) const {
    const std::size_t widest = std::max(input_.record_bytes(), schema().row_bytes());
    parcel.part = part_of(part_starts_, first);
    parcel.first = first;
    parcel.last = std::min(first + mebibyte / 2 / widest + 1, part_end(parcel.part));
    const auto next_file = std::ranges::upper_bound(input_.files(), first, {}, &FileStart::first);
    if (next_file != input_.files().end()) parcel.last = std::min(parcel.last, next_file->first);
  }

  void fill(Parcel& parcel, const BlockSteps& steps, bool wants_box, Workspace& workspace) const {
    RowBlock& block = workspace.block;
    parcel.rows.clear();
    parcel.box = {};
    parcel.non_finite = 0;
    for (std::uint64_t first = parcel.first; first < parcel.last; first += most_block_rows) {
      const std::size_t count = std::min<std::uint64_t>(most_block_rows, parcel.last - first);
      block.rows.resize(count * input_.record_bytes());
      block.numbers.resize(count);
      std::iota(block.numbers.begin(), block.numbers.end(), first);
      input_.read(first, block.rows);
      if (!wants_box && non_finite_ != nullptr)
        parcel.non_finite += BlockPositions(input_.schema(), block.rows.data(), count).count_non_finite();
      for (const auto& step : steps) step->run(block, workspace.of_steps);
      if (block.numbers.empty()) continue;
      if (wants_box)
        parcel.box.add(BlockPositions(schema(), block.rows.data(), block.numbers.size()).bounds());
      parcel.rows.resize(parcel.rows.size() + block.rows.size());
      std::ranges::copy(block.rows, &parcel.rows[parcel.rows.size() - block.rows.size()]);
    }
  }

  /// Fills parcels in parallel, and hands them over in order.
  void run(const BlockSteps& steps, bool wants_box, const std::function<void(const Parcel&)>& take) const {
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
      fill(*parcel, steps, wants_box, *workspaces.lease());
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
  mutable Box bounds_;
};

}  // namespace

std::unique_ptr<RowStream> pointwise_rows(RowSource& input, std::span<const std::uint64_t> part_starts,
                                          std::span<const NamedStep> steps, CloudCrs& place,
                                          std::uint64_t* non_finite, Runtime& runtime) {
  return std::make_unique<PointwiseRows>(input, part_starts, steps, place, non_finite, runtime);
}

}  // namespace pointsweep
