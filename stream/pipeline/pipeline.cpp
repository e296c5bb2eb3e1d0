#include "stream/pipeline/pipeline.h"

#include <algorithm>

#include "stream/formats/common/text_store.h"
#include "stream/input/input_set.h"
#include "stream/pipeline/cloud_leg.h"
#include "stream/pipeline/pointwise_leg.h"
#include "stream/pipeline/stored_rows.h"

namespace pointsweep {
namespace {

bool is_pointwise(const NamedStep& named) {
  return named.step->needs().is_pointwise;
}

std::unique_ptr<RowSource> read_other(const OtherCloud& other, Runtime& runtime) {
  auto rows = std::make_unique<InputSet>(Files{.inputs = {other.path}}, runtime);
  for (const std::string& name : other.fields) {
    const Field* field = find_spelled(rows->schema().fields(), name);
    if (field != nullptr && find_text_field(rows->metadata(), *field) != nullptr)
      throw ColumnError(other.path + ": '" + name +
                        "' holds text, and only numbers can be taken from another cloud");
  }
  return rows;
}

class RemoveAll final : public Step {
  Needs needs() const override { return {.removes_points = true, .is_pointwise = true}; }
  void apply(Scene& scene) const override {
    const auto keep = Column<std::uint8_t>::create();
    scene.enqueue({.writes = {keep}, .compute = [keep](const Batch& batch) {
                     std::fill_n(batch.out(keep) + batch.first(), batch.size(), 0);
                   }});
    scene.retain(keep);
  }
};

}  // namespace

Pipeline::Pipeline(RowSource& input, const Chain& chain, RunContext context)
    : input_(input),
      context_(std::move(context)),
      rows_(&input),
      non_finite_(&context_.runtime.monitor.report().non_finite_points) {
  context_.runtime.monitor.report().points_in = input.size();
  for (const NamedStep& named : chain) (named.step->needs().closes ? closers_ : steps_).push_back(named);
  context_.place =
      std::make_shared<CloudCrs>(input.crs(), input.schema(), input.stations(), context_.runtime);
  context_.place->check_source(chain);
  if (!context_.open_other) context_.open_other = read_other;
  if (steps_.size() > 1 && std::any_of(steps_.begin() + 1, steps_.end(), reads_index)) {
    stored_ = std::make_unique<NumberedRows>(input, context_.runtime);
    rows_ = stored_.get();
  }
}

std::unique_ptr<RowStream> Pipeline::run_leg(std::span<const NamedStep>& steps,
                                             std::span<const std::uint64_t> landmarks) {
  if (steps.empty()) return copied_rows(*rows_, part_starts_, context_.runtime);
  const auto take = [&](std::size_t count) {
    steps = steps.subspan(count);
    return steps.empty() ? std::span<const std::uint64_t>(part_starts_) : landmarks;
  };
  const std::span<const NamedStep> pointwise(steps.begin(), std::ranges::find_if_not(steps, is_pointwise));
  if (!pointwise.empty()) {
    return pointwise_rows(*rows_, take(pointwise.size()), pointwise, *context_.place,
                          std::exchange(non_finite_, nullptr), context_.runtime);
  }
  CloudLeg leg(*rows_, steps, closers_, context_);
  return leg.finish(take(leg.steps_applied()), std::exchange(non_finite_, nullptr));
}

std::unique_ptr<RowStream> Pipeline::process(std::span<const std::uint64_t> part_starts,
                                             const ColumnChoice& columns) {
  Runtime& runtime = context_.runtime;
  Settings& settings = context_.settings;
  if (settings.order == Order::sweep)
    settings.axis =
        static_cast<Axis>(choose_axis({input_, InputPoints::layout_for(input_), {}, runtime}, context_));

  part_starts_.assign(part_starts.begin(), part_starts.end());
  History history;
  std::unique_ptr<RowStream> rows;
  for (std::span<const NamedStep> steps = steps_;;) {
    const std::vector<std::uint64_t> landmarks = StoredRows::landmarks(*rows_, part_starts_);
    rows = run_leg(steps, landmarks);
    if (steps.empty()) break;
    history.add(*rows);
    auto stored = std::make_unique<StoredRows>(*rows, *rows_, landmarks, runtime);
    for (std::uint64_t& start : part_starts_) start = stored->moved(start);
    rows.reset();
    stored_ = std::move(stored);
    rows_ = stored_.get();
  }
  rows = final_rows(std::move(rows), history, columns, runtime);
  if (settings.order == Order::sweep)
    rows = rows_along(std::move(rows), static_cast<std::size_t>(settings.axis), runtime);

  std::uint64_t count = 0;
  for (std::size_t part = 0; part < part_starts.size(); ++part) count += rows->count(part);
  runtime.monitor.report().points_out = count;
  return rows;
}

std::unique_ptr<RowSource> chosen_rows(RowSource& rows, std::string_view where, Runtime& runtime) {
  const RowExpression as_typed(where, rows.schema());  // So that a mistake is shown in the user's own text.
  const Chain removal{{"", std::make_shared<RemoveAll>(), "!(" + std::string(where) + ")"}};
  const std::vector<std::uint64_t> landmarks = StoredRows::landmarks(rows, std::array<std::uint64_t, 1>{0});
  CloudCrs place(rows.crs(), rows.schema(), rows.stations(), runtime);
  return std::make_unique<StoredRows>(*pointwise_rows(rows, landmarks, removal, place, nullptr, runtime),
                                      rows, landmarks, runtime);
}

}  // namespace pointsweep
