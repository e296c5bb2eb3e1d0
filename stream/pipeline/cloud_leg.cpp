#include "stream/pipeline/cloud_leg.h"

#include "stream/crs/upright.h"

namespace pointsweep {
namespace {

/// The steps that may share the first one's cloud, as far as can be told before any has run.
std::span<const NamedStep> sharing_with_first(std::span<const NamedStep> steps) {
  const Selection first(steps[0]);
  std::size_t count = 1;
  while (count < steps.size() && !steps[count].step->needs().is_pointwise &&
         first.may_share_with(Selection(steps[count]))) {
    ++count;
  }
  return steps.first(count);
}

}  // namespace

CloudLeg::CloudLeg(RowSource& rows, std::span<const NamedStep> steps, const Chain& closers,
                   const RunContext& context)
    : rows_(rows),
      runtime_(context.runtime),
      is_chosen_by_user_(!steps[0].where.empty()),
      is_on_grid_(Selection(steps[0]).is_on_grid) {
  if (is_on_grid_) {
    require_upright(context.place ? context.place->crs() : rows.crs(), "step '" + steps[0].name + "'",
                    runtime_.memory);
  }
  steps = sharing_with_first(steps);
  Selection current(steps[0]);
  Chain readers(steps.begin(), steps.end());
  for (const NamedStep& closer : closers) {
    if (!closer.step->needs().fields.empty()) readers.push_back(closer);
  }
  on_behalf_of(steps[0], [&] {
    loader_ = std::make_unique<Loader>(rows, current, readers, context);
    std::unique_ptr<Cloud> cloud = loader_->load();
    scene_ = std::make_unique<CloudScene>(runtime_, std::move(cloud), loader_->scene_input());
  });
  for (const NamedStep& named : steps) {
    const Selection next(named);
    if (applied_ > 0 && (has_changed(next) || !loader_->serves(next.skips))) break;
    // Whether other skips mean other points depends on the whole input, and a point's result must not.
    if (next.skips != std::exchange(current, next).skips) {
      close(closers);
      scene_->start_afresh();
    }
    on_behalf_of(named, [&] { scene_->apply(named); });
    ++applied_;
  }
  close(closers);
}

void CloudLeg::close(const Chain& closers) {
  if (is_on_grid_) {
    // Only moves leave something to mend, and mending takes neighbours.
    if (!scene_->normals_are_stale()) return;
    scene_->reindex();
  }
  for (const NamedStep& closer : closers) scene_->apply(closer);
}

bool CloudLeg::has_changed(const Selection& selection) const {
  for (const std::string& text : {selection.where, selection.among}) {
    if (!text.empty() && scene_->has_changed(text)) return true;
  }
  if (is_on_grid_) return false;
  return (selection.skips == Skips::withheld_and_noise && scene_->has_changed("noise")) ||
         (selection.skips != Skips::nothing && scene_->has_field("withheld") &&
          scene_->has_changed("withheld"));
}

std::unique_ptr<RowStream> CloudLeg::finish(std::span<const std::uint64_t> part_starts,
                                            std::uint64_t* non_finite) {
  LeftOut left_out = loader_->left_out();
  left_out.non_finite = non_finite;
  if (is_chosen_by_user_ || is_on_grid_ || (left_out.chosen && left_out.count != 0))
    scene_->make_room_for_input();
  std::unique_ptr<RowStream> rows = patched_rows(rows_, part_starts, scene_->finish(), left_out, runtime_);
  scene_->report_tallies();
  return rows;
}

}  // namespace pointsweep
