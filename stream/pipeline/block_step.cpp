#include "stream/pipeline/block_step.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "stream/input/row_access.h"
#include "stream/pipeline/framing.h"

namespace pointsweep {
namespace {

[[noreturn]] void refuse_barrier() {
  throw std::logic_error("a point-wise step needs the whole cloud");
}

class NoEngine final : public Engine {
  std::unique_ptr<Cloud> load(RecordSource&, const PointLayout&, RecordSource*) override { refuse_barrier(); }
};

/// Has no points, and hands over the passes of its only sweep.
class RecordingCloud final : public Cloud {
 public:
  RecordingCloud(Runtime& runtime, Engine& engine, const Columns& columns, std::vector<Pass>& passes)
      : Cloud(runtime, engine, {.payload = columns}), passes_(passes) {}

  std::uint64_t size() const override { refuse_barrier(); }

 private:
  void run_sweep(const SweepPlan& plan) override {
    if (plan.search || !plan.is_last) refuse_barrier();
    passes_ = plan.passes;
  }
  void run_delivery(RecordSource&, AnyColumn, std::span<const std::byte>, const Combine&) override {
    refuse_barrier();
  }

  std::vector<Pass>& passes_;
};

/// Whether the condition holds for the input that has this row; empty if it asks for more than the input.
std::optional<bool> chooses_file(const RowExpression& where, const Schema& schema, std::uint64_t row) {
  for (const Expression::Variable& variable : where.expression().variables()) {
    if (variable.kind != Expression::Variable::Kind::file) return std::nullopt;
  }
  std::uint8_t holds = 0;
  where.test(row, std::vector<std::byte>(schema.row_bytes()).data(), 1, &holds);
  return holds != 0;
}

}  // namespace

BlockStep::BlockStep(const NamedStep& named, const Schema& schema, const RowSource& source,
                     const std::shared_ptr<CloudCrs>& place, Runtime& runtime)
    : input_bytes_(schema.row_bytes()),
      where_(RowExpression::choosing(named.where, Skips::nothing, schema, source.files())),
      transfers_(position_transfers(schema, anchor_column, Transfer::As::float64)),
      columns_{anchor_column, index_column},
      engine_(std::make_unique<NoEngine>()) {
  Cargo cargo(schema, source.stations(), source.files(), {&named, 1});
  transfers_.insert(transfers_.end(), cargo.transfers.begin(), cargo.transfers.end());
  columns_.insert(columns_.end(), cargo.columns.begin(), cargo.columns.end());
  input_columns_ = columns_.size();
  place_scene(cargo.scene, place);
  if (where_)
    place->confine(
        [&](std::size_t at) { return chooses_file(*where_, schema, source.stations()[at].first); });
  scene_ = std::make_unique<CloudScene>(
      runtime, std::make_unique<RecordingCloud>(runtime, *engine_, cargo.columns, passes_), cargo.scene);
  scene_->apply(named);
  place->confine(nullptr);
  if (where_) scene_->make_room_for_input();
  const Outcome outcome = scene_->finish();
  outcome.cloud.finish();
  for (const Pass& pass : passes_) columns_.insert(columns_.end(), pass.writes.begin(), pass.writes.end());
  recipe_ = std::make_unique<RowRecipe>(schema, outcome);
  keep_ = outcome.keep;
  moves_points_ = outcome.positions.has_value();
}

void BlockStep::choose(const RowBlock& block, Buffer<std::uint32_t>& places) const {
  places.resize(block.numbers.size());
  std::iota(places.begin(), places.end(), 0);
  if (!where_) return;
  std::array<std::uint8_t, most_block_rows> chosen;
  where_->test(block.numbers[0], block.rows.data(), places.size(), chosen.data());
  std::erase_if(places, [&](std::uint32_t place) { return chosen[place] == 0; });
}

std::vector<Batch::Binding> BlockStep::gather(const RowBlock& block, Workspace& workspace) const {
  const std::size_t count = block.numbers.size();
  const auto room = [&](AnyColumn column) { return (count * column.bytes / 16 + 2) * 16; };
  std::size_t bytes = 0;
  for (const AnyColumn& column : columns_) bytes += room(column);
  if (workspace.values.size() < bytes) workspace.values.assign(bytes, std::byte{});
  std::vector<Batch::Binding> bindings;
  std::byte* next = workspace.values.data();
  for (const AnyColumn& column : columns_)
    bindings.push_back({column, std::exchange(next, next + room(column))});

  const Batch all(0, 0, {}, bindings);
  std::ranges::copy(block.numbers, all.out(index_column));
  for (const Transfer& transfer : transfers_) {
    transfer.run(block.numbers[0], block.rows.data(), input_bytes_, count, all.bytes(transfer.column),
                 transfer.column.bytes);
  }
  const Buffer<std::uint32_t>& places = workspace.places;
  for (const auto& [column, values] : std::span(bindings).first(places.size() < count ? input_columns_ : 0)) {
    for (std::size_t i = 0; i < places.size(); ++i) {
      if (places[i] != i)
        copy_short(values + i * column.bytes, values + places[i] * column.bytes, column.bytes);
    }
  }
  return bindings;
}

void BlockStep::scatter(const Batch& batch, const RowBlock& block, Workspace& workspace) const {
  const std::size_t count = block.numbers.size();
  const std::size_t row_bytes = recipe_->schema().row_bytes();
  const std::size_t patch_bytes = recipe_->patch().row_bytes();
  workspace.result.resize(count * row_bytes);
  std::byte* result = workspace.result.data();
  recipe_->from_input().for_each([&, rows = block.rows.data()](std::size_t from, std::size_t to, auto bytes) {
    for (std::size_t i = 0; i < count; ++i)
      copy_short(result + i * row_bytes + to, rows + i * input_bytes_ + from, bytes);
  });
  if (batch.size() < count) recipe_->pass_through(block.rows.data(), result, count);

  Buffer<std::uint32_t>& points = workspace.points;
  points.resize(batch.size());
  std::iota(points.begin(), points.end(), 0);
  if (keep_)
    std::erase_if(points, [keep = batch.in(*keep_)](std::uint32_t point) { return keep[point] == 0; });
  workspace.patches.resize(points.size() * patch_bytes);
  workspace.patch_starts.resize(points.size());
  for (std::size_t i = 0; i < points.size(); ++i)
    workspace.patch_starts[i] = &workspace.patches[i * patch_bytes];
  recipe_->write_patches(batch, points, workspace.patch_starts);
  recipe_->from_patch().for_each([&](std::size_t from, std::size_t to, auto bytes) {
    for (std::size_t i = 0; i < points.size(); ++i)
      copy_short(result + workspace.places[points[i]] * row_bytes + to, workspace.patch_starts[i] + from,
                 bytes);
  });
}

void BlockStep::close_up(const Batch& batch, std::span<const std::uint32_t> places, RowBlock& block) const {
  if (!keep_) return;
  const std::size_t row_bytes = recipe_->schema().row_bytes();
  const std::uint8_t* keep = batch.in(*keep_);
  std::size_t kept = 0;
  for (std::size_t row = 0, point = 0; row < block.numbers.size(); ++row) {
    if (point < places.size() && places[point] == row && keep[point++] == 0) continue;
    if (kept < row) copy_short(&block.rows[kept * row_bytes], &block.rows[row * row_bytes], row_bytes);
    block.numbers[kept++] = block.numbers[row];
  }
  block.rows.resize(kept * row_bytes);
  block.numbers.resize(kept);
}

void BlockStep::run(RowBlock& block, Workspace& workspace) const {
  if (block.numbers.empty()) return;
  choose(block, workspace.places);
  const std::vector<Batch::Binding> bindings = gather(block, workspace);
  const Batch batch(0, static_cast<std::uint32_t>(workspace.places.size()), {}, bindings);
  for (const Pass& pass : std::span(passes_).first(batch.size() > 0 ? passes_.size() : 0))
    pass.compute(batch);
  if (recipe_->patch().row_bytes() > 0) {
    scatter(batch, block, workspace);
    std::swap(block.rows, workspace.result);
  }
  close_up(batch, workspace.places, block);
}

}  // namespace pointsweep
