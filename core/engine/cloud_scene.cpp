#include "core/engine/cloud_scene.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/engine/reduction.h"
#include "core/engine/scene_passes.h"

namespace pointsweep {

Columns Outcome::columns() const {
  Columns columns;
  for (const Publication& publication : publications) columns.push_back(publication.column);
  if (positions) columns.push_back(*positions);
  if (keep) columns.push_back(*keep);
  if (origins) columns.push_back(*origins);
  return columns;
}

CloudScene::CloudScene(Runtime& runtime, std::unique_ptr<Cloud> cloud, SceneInput input)
    : runtime_(runtime),
      cloud_(std::move(cloud)),
      input_(std::move(input)),
      grid_{{*input_.schema.find("x"), *input_.schema.find("y"), *input_.schema.find("z")}},
      positions_(input_.positions.value_or(anchor_column)),
      normals_(input_.normals),
      fields_(input_.fields) {
  enter_frame();
}

void CloudScene::apply(const NamedStep& named) {
  step_name_ = named.name;
  named.step->apply(*this);
  ++step_;
}

void CloudScene::start_afresh() {
  reindex();
  if (!has_field("nx")) normals_.reset();
}

Outcome CloudScene::finish() {
  // Copies can only be told apart once they are points of their own.
  if (pending_ && pending_->positions.bytes != sizeof(Vec3)) settle({});
  Outcome outcome{*cloud_,       std::nullopt,  std::nullopt,  publications_,
                  index_stride_, keeps_points_, input_.origins};
  if (has_moved_)
    outcome.positions = pending_ && !input_.positions ? Column<Vec3>{pending_->positions} : positions_;
  if (has_moved_ && stored_) outcome.positions = stored_;
  if (is_relocated_) outcome.grid = grid_;
  if (pending_) outcome.keep = pending_->keep;
  return outcome;
}

void CloudScene::report_tallies() {
  for (Count& count : counts_) {
    count.tally.points = *count.counter;
    runtime_.monitor.report().tallies.push_back(count.tally);
  }
  for (auto& [figure, measure] : figures_) {
    figure.value = measure();
    if (!std::isnan(figure.value)) runtime_.monitor.report().figures.push_back(figure);
  }
  for (const auto& notice : notices_) {
    if (const std::string message = notice(); !message.empty()) runtime_.monitor.notice(message);
  }
}

void CloudScene::figure_later(std::string_view what, const std::function<double()>& value) {
  figures_.emplace_back(Figure{step_name_, std::string(what)}, value);
}

Counter CloudScene::tally(std::string_view what) {
  for (const Count& count : counts_) {
    if (count.step == step_ && count.tally.what == what) return count.counter;
  }
  counts_.push_back({step_, {step_name_, std::string(what)}, std::make_shared<Counter::element_type>(0)});
  return counts_.back().counter;
}

Columns CloudScene::columns() const {
  Columns columns{positions_};
  if (stored_) columns.push_back(*stored_);
  if (normals_) columns.push_back(*normals_);
  for (const auto& [name, column] : fields_) columns.push_back(column);
  for (const Publication& publication : publications_) columns.push_back(publication.column);
  for (const auto& [kind, column] : input_.numbers) columns.push_back(column);
  for (const auto& [name, field] : input_.other_fields) columns.push_back(field.second);
  if (input_.origins) columns.push_back(*input_.origins);
  return columns;
}

void CloudScene::settle(const Columns& wanted) {
  if (!pending_) return;
  Derivation derivation = *std::exchange(pending_, std::nullopt);
  derivation.keeps_roles = true;
  derivation.carried = columns();
  derivation.carried.insert(derivation.carried.end(), wanted.begin(), wanted.end());
  cloud_ = cloud_->derive_and_finish(derivation);
}

Cloud& CloudScene::cloud() {
  settle({});
  return *cloud_;
}

std::uint64_t CloudScene::size() {
  return cloud().size();
}

void CloudScene::enqueue(Pass pass) {
  Columns wanted = pass.reads;
  wanted.insert(wanted.end(), pass.reads_own.begin(), pass.reads_own.end());
  if (pass.queries) wanted.push_back(*pass.queries);
  settle(wanted);
  cloud_->enqueue(std::move(pass));
}

void CloudScene::flush(const Columns& keep) {
  settle(keep);
  Columns kept = columns();
  kept.insert(kept.end(), keep.begin(), keep.end());
  cloud_->flush(kept);
}

void CloudScene::move_to(Column<Vec3> positions) {
  if (input_.frame) {
    move_in_frame(positions, tally("moved"));
  } else {
    const auto snapped = Column<Vec3>::create();
    enqueue(snapping_pass(grid_, positions_, positions, snapped, tally("moved")));
    positions_ = snapped;
  }
  has_moved_ = true;
  normals_are_stale_ = true;
}

void CloudScene::set_normals(Column<Vec3f> normals) {
  normals_ = normals;
  normals_are_stale_ = false;
  if (publishes_normals_) publish_normals();
}

void CloudScene::publish_normals() {
  ensure(normals_.has_value(), "normals are published before they are set");
  publishes_normals_ = true;
  constexpr auto type = ScalarType::float32;
  publish(*normals_, {{"nx", type, 0}, {"ny", type, 0}, {"nz", type, 0}});
}

Column<std::uint8_t> CloudScene::candidates() {
  return input_.roles ? input_.roles->candidates : Scene::candidates();
}

AnyColumn CloudScene::reduce(Column<GroupKey> keys, AnyColumn values, const Fold& fold, const Columns& keep) {
  Columns kept = keep;
  kept.insert(kept.end(), {keys, values});
  settle(kept);
  kept = columns();
  kept.insert(kept.end(), keep.begin(), keep.end());
  return reduce_by_key(*cloud_, keys, values, fold, kept, runtime_);
}

void CloudScene::reanchor(std::optional<Column<std::uint8_t>> keep) {
  if (input_.positions) {
    const auto in_plan = Column<Vec3>::create();
    enqueue(flattening_pass(positions_, in_plan));
    pending_ = {.positions = in_plan, .keep = keep};
  } else {
    pending_ = {.positions = std::exchange(positions_, anchor_column), .keep = keep};
  }
}

void CloudScene::retain(Column<std::uint8_t> keep) {
  enqueue(counting_pass(keep, tally("removed")));
  if (input_.roles) {
    const auto spared = Column<std::uint8_t>::create();
    enqueue(sparing_pass(std::exchange(keep, spared), spared));
  }
  reanchor(keep);
  keeps_points_ = false;
}

void CloudScene::multiply(AnyColumn positions) {
  ensure(!input_.positions, "a step that searches in plan adds points");
  const std::size_t copies = positions.bytes / sizeof(Vec3);
  const AnyColumn snapped = AnyColumn::create(positions.bytes);
  enqueue(copying_pass(grid_, positions_, positions, snapped, tally("added")));
  const std::uint64_t inputs = std::max<std::uint64_t>(1, runtime_.monitor.report().points_in);
  if (index_stride_ > (std::uint64_t{1} << 52) / inputs / copies) {
    throw UsageError(fmt::format("step '{}' would make more than 2^52 points", step_name_));
  }
  pending_ = {.positions = snapped};
  positions_ = anchor_column;
  index_stride_ *= copies;
  has_moved_ = true;
  keeps_points_ = false;
  normals_are_stale_ = true;
  if (copies == 1) settle({});  // The output would take a missing copy for a position.
  if (input_.frame) move_in_frame(anchor_column, nullptr);
}

void CloudScene::reindex() {
  if (positions_ != anchor_column) reanchor(std::nullopt);
}

}  // namespace pointsweep
