#include "stream/pipeline/loader.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/base/spelling.h"
#include "core/kd_tree/engine.h"
#include "stream/crs/systems.h"
#include "stream/pipeline/framing.h"
#include "stream/pipeline/row_cloud.h"
#include "stream/sort/cell_tree.h"
#include "stream/sweep/engine.h"

namespace pointsweep {
namespace {

/// The records of one source, and then those of another.
class JoinedRecords final : public RecordSource {
 public:
  JoinedRecords(const RecordSource& head, const RecordSource& tail) : head_(head), tail_(tail) {}

  std::uint64_t size() const override { return head_.size() + tail_.size(); }
  std::size_t record_bytes() const override { return head_.record_bytes(); }
  void read(std::uint64_t first, std::span<std::byte> into) const override {
    const std::uint64_t left = head_.size() - std::min(first, head_.size());
    const std::size_t bytes = std::min<std::uint64_t>(into.size(), left * record_bytes());
    if (bytes > 0) head_.read(first, into.first(bytes));
    if (bytes < into.size()) tail_.read(first + left - head_.size(), into.subspan(bytes));
  }

 private:
  const RecordSource& head_;
  const RecordSource& tail_;
};

const RowExpression* address_of(const std::optional<RowExpression>& condition) {
  return condition ? &*condition : nullptr;
}

bool skips_noise(Skips skips) {
  return skips == Skips::withheld_and_noise;
}

const Field& field_of_other(const Schema& schema, const std::string& name, const std::string& path) {
  if (const Field* field = find_spelled(schema.fields(), name)) return *field;
  std::vector<std::string> names(schema.fields().size());
  std::ranges::transform(schema.fields(), names.begin(), &Field::name);
  throw ColumnError(fmt::format("{} has no column '{}'; {}", path, name, suggestion(name, names)));
}

}  // namespace

std::size_t choose_axis(const InputPoints& points, const RunContext& context) {
  constexpr std::size_t sample_size = 2048;
  auto axis = static_cast<std::size_t>(context.settings.axis);
  if (context.settings.axis == Axis::automatic) {
    Buffer<SortKey> sample = draw_sample(points, points.layout(), sample_size, context.runtime);
    axis = thinnest_axis(sample);
  }
  std::string& reported = context.runtime.monitor.report().axis;
  if (reported.empty()) reported = "xyz"[axis];
  return axis;
}

Loader::Loader(const RowSource& rows, Selection selection, std::span<const NamedStep> steps,
               const RunContext& context)
    : rows_(rows),
      selection_(std::move(selection)),
      context_(context),
      cargo_(rows.schema(), rows.stations(), rows.files(), steps),
      chosen_(RowExpression::choosing(selection_.where, selection_.skips, rows.schema(), rows.files())) {
  for (const NamedStep& named : steps)
    selection_.has_own_numbering = selection_.has_own_numbering || Selection(named).has_own_numbering;
  watch_skips(steps);
}

void Loader::watch_skips(std::span<const NamedStep> steps) {
  const Schema& schema = rows_.schema();
  for (const NamedStep& named : steps) {
    const Skips skips = named.step->needs().skips;
    if (!noise_ && skips_noise(skips) != skips_noise(selection_.skips))
      noise_ = std::make_unique<Watch>("noise", schema);
    if (!withheld_ && (skips == Skips::nothing) != (selection_.skips == Skips::nothing))
      withheld_ = std::make_unique<Watch>(schema.find("withheld") == nullptr ? "false" : "withheld", schema);
  }
}

bool Loader::serves(Skips skips) const {
  return (skips_noise(skips) == skips_noise(selection_.skips) || !noise_->has_held) &&
         ((skips == Skips::nothing) == (selection_.skips == Skips::nothing) || !withheld_->has_held);
}

LeftOut Loader::left_out() const {
  return {chosen_, left_out_};
}

void Loader::place(const RowSource* other) {
  Runtime& runtime = context_.runtime;
  const std::shared_ptr<CloudCrs> own =
      context_.place ? context_.place
                     : std::make_shared<CloudCrs>(rows_.crs(), rows_.schema(), rows_.stations(), runtime);
  const std::string conflict = other == nullptr ? "" : crs_conflict(own->crs(), other->crs(), runtime.memory);
  if (!conflict.empty()) {
    throw InputError(fmt::format(
        "the input and {} differ in their coordinate reference system (CRS): {}; reproject one of them",
        selection_.other.path, conflict));
  }
  // As in a merge, a cloud without a system has that of the other.
  const bool borrows = other != nullptr && own->crs().empty() && !other->crs().empty();
  const std::shared_ptr<CloudCrs> place =
      borrows ? std::make_shared<CloudCrs>(other->crs(), rows_.schema(), own->stations(), runtime) : own;
  SceneInput& scene = cargo_.scene;
  scene.frame = settled_frame(*place, {&rows_, other}, runtime);
  place_scene(scene, place);
  if (!scene.frame) return;
  cargo_.columns.push_back(scene.stored.emplace(Column<Vec3>::create()));
  std::ranges::copy(position_transfers(rows_.schema(), *scene.stored, Transfer::As::float64),
                    std::back_inserter(cargo_.transfers));
}

void Loader::add_roles(bool has_guests) {
  const Roles& roles = cargo_.scene.roles.emplace(Roles{.has_guests = has_guests});
  cargo_.columns.insert(cargo_.columns.end(), {roles.chosen, roles.candidates});
}

/// Also completes the layout, so the cargo must have all other columns.
InputPoints::Plan Loader::own_plan(PointLayout& layout) {
  InputPoints::Plan plan{
      .transfers = cargo_.transfers, .taken = address_of(chosen_), .in_plan = selection_.in_plan};
  if (selection_.in_plan) {
    cargo_.columns.push_back(cargo_.scene.positions.emplace(Column<Vec3>::create()));
    std::ranges::copy(position_transfers(rows_.schema(), cargo_.columns.back(), Transfer::As::float64),
                      std::back_inserter(plan.transfers));
  }
  for (const Watch* watch : {withheld_.get(), noise_.get()}) {
    if (watch != nullptr) plan.watches.push_back(watch);
  }
  plan.frame = cargo_.scene.frame.get();
  plan.positions = cargo_.scene.positions;
  layout.float_positions = layout.float_positions && plan.frame == nullptr;
  if (plan.frame != nullptr || plan.in_plan) layout.grid.reset();
  layout.payload = cargo_.columns;
  layout.roles = cargo_.scene.roles;
  return plan;
}

void Loader::make_engine(const InputPoints& typical) {
  engine_ = context_.settings.engine == EngineKind::kdtree
                ? make_kd_tree_engine(context_.runtime, context_.settings.split)
                : make_sweep_engine(context_.runtime, choose_axis(typical, context_));
}

std::unique_ptr<Cloud> Loader::index(RecordSource& points, RecordSource* guests, const InputPoints& typical) {
  make_engine(typical);
  return engine_->load(points, typical.layout(), guests);
}

std::unique_ptr<Cloud> Loader::make_cloud(InputPoints& points, InputPoints* guests) {
  Runtime& runtime = context_.runtime;
  // A grid lies in scratch if it is large, and shuffled points would each read another page of it.
  if (!selection_.is_on_grid || context_.settings.engine == EngineKind::kdtree ||
      !follow_closely({rows_, InputPoints::layout_for(rows_), {}, runtime}, runtime)) {
    return index(points, guests, points);
  }
  make_engine(points);
  std::vector<InputPoints> sources{points};
  if (guests != nullptr) sources.push_back(*guests);
  return make_row_cloud(std::move(sources), *engine_, runtime);
}

std::unique_ptr<Cloud> Loader::load() {
  if (!selection_.other.path.empty()) return load_among_other();
  place(nullptr);
  return selection_.among.empty() ? load_alone() : load_among_own();
}

std::unique_ptr<Cloud> Loader::load_alone() {
  SceneInput& scene = cargo_.scene;
  std::optional<RowRanks> ranks;
  if (selection_.has_own_numbering && chosen_) {
    ranks.emplace(rows_, *chosen_, context_.runtime);
    cargo_.columns.push_back(scene.origins.emplace(Column<std::uint64_t>::create()));
    for (Station& station : scene.stations)
      station.first = ranks->before(std::min(station.first, rows_.size()));
    for (FileStart& file : scene.files) file.first = ranks->before(file.first);
  }
  PointLayout layout = InputPoints::layout_for(rows_);
  InputPoints::Plan plan = own_plan(layout);
  if (ranks && scene.origins) {
    plan.ranks = &*ranks;
    plan.origins = *scene.origins;
  }
  InputPoints points(rows_, layout, plan, context_.runtime);
  std::unique_ptr<Cloud> cloud = make_cloud(points, nullptr);
  if (!selection_.is_on_grid) left_out_ = rows_.size() - cloud->size();
  return cloud;
}

std::unique_ptr<Cloud> Loader::load_among_own() {
  among_ = RowExpression::choosing(selection_.among, selection_.skips, rows_.schema(), rows_.files());
  add_roles(true);
  PointLayout layout = InputPoints::layout_for(rows_);
  InputPoints::Plan of_guests = own_plan(layout);
  InputPoints::Plan of_candidates = of_guests;
  of_guests.untaken = address_of(among_);
  of_guests.are_candidates = false;
  of_candidates.taken = address_of(among_);
  of_candidates.chosen = address_of(chosen_);
  InputPoints guests(rows_, layout, of_guests, context_.runtime);
  InputPoints candidates(rows_, layout, of_candidates, context_.runtime);
  return make_cloud(candidates, &guests);
}

std::unique_ptr<Cloud> Loader::load_among_other() {
  const OtherCloud& wanted = selection_.other;
  const std::unique_ptr<RowSource> other = context_.open_other(wanted, context_.runtime);
  const auto among =
      RowExpression::choosing(selection_.among, selection_.skips, other->schema(), other->files());
  InputPoints::Plan of_other{.taken = address_of(among),
                             .may_be_chosen = false,
                             .in_plan = selection_.in_plan,
                             .first_index = rows_.size()};
  place(other.get());
  for (const std::string& name : wanted.fields) {
    const Field& field = field_of_other(other->schema(), name, wanted.path);
    cargo_.columns.push_back(AnyColumn::create(size_of(field.type)));
    cargo_.scene.other_fields[name] = {{field.name, field.type, field.scale, field.offset},
                                       cargo_.columns.back()};
    of_other.transfers.push_back({cargo_.columns.back(), 0, Transfer::As::stored, field});
  }
  add_roles(!wanted.beside_own);
  PointLayout layout = InputPoints::layout_for(rows_, other.get());
  InputPoints::Plan of_own = own_plan(layout);
  of_own.are_candidates = false;
  of_other.frame = of_own.frame;
  of_other.positions = of_own.positions;
  for (const auto& positions : {cargo_.scene.positions, cargo_.scene.stored}) {
    if (!positions) continue;
    std::ranges::copy(position_transfers(other->schema(), *positions, Transfer::As::float64),
                      std::back_inserter(of_other.transfers));
  }
  InputPoints own(rows_, layout, of_own, context_.runtime);
  InputPoints others(*other, layout, of_other, context_.runtime);
  JoinedRecords both(own, others);
  return wanted.beside_own ? index(both, nullptr, own) : index(others, &own, own);
}

}  // namespace pointsweep
