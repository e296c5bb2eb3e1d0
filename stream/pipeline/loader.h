#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "pointsweep/run.h"
#include "stream/crs/cloud_crs.h"
#include "stream/pipeline/input_points.h"
#include "stream/pipeline/selection.h"
#include "stream/restore/row_streams.h"

namespace pointsweep {

/// Reads the other cloud of a step.
using OpenOther = std::function<std::unique_ptr<RowSource>(const OtherCloud&, Runtime&)>;

/// What the legs of a run share.
struct RunContext {
  Settings settings;
  Runtime& runtime;
  OpenOther open_other;
  /// Where the legs so far have left the cloud. If it is null, the rows tell.
  std::shared_ptr<CloudCrs> place;
};

/// The axis that the settings name, or else the best one for these points. The report gets the first.
std::size_t choose_axis(const InputPoints& points, const RunContext& context);

/// Makes the cloud of the rows that a selection takes, and must outlive it.
class Loader {
 public:
  /// `steps` are all that may run on the cloud; the first gives the selection. They may be none.
  Loader(const RowSource& rows, Selection selection, std::span<const NamedStep> steps,
         const RunContext& context);

  /// Once.
  std::unique_ptr<Cloud> load();

  // These follow `load`.
  const SceneInput& scene_input() const { return cargo_.scene; }
  LeftOut left_out() const;
  /// Whether the cloud would be the same with these skips, as one of the steps has them.
  bool serves(Skips skips) const;

 private:
  void watch_skips(std::span<const NamedStep> steps);
  /// Chooses the frame for the rows, and for `other` if it is set.
  void place(const RowSource* other);
  void add_roles(bool has_guests);
  InputPoints::Plan own_plan(PointLayout& layout);
  std::unique_ptr<Cloud> load_alone();
  std::unique_ptr<Cloud> load_among_own();
  std::unique_ptr<Cloud> load_among_other();
  /// Sorts the points, unless the steps can do without.
  std::unique_ptr<Cloud> make_cloud(InputPoints& points, InputPoints* guests);
  std::unique_ptr<Cloud> index(RecordSource& points, RecordSource* guests, const InputPoints& typical);
  void make_engine(const InputPoints& typical);

  const RowSource& rows_;
  Selection selection_;
  const RunContext& context_;
  Cargo cargo_;
  std::optional<RowExpression> chosen_;
  std::optional<RowExpression> among_;
  std::unique_ptr<Watch> withheld_;
  std::unique_ptr<Watch> noise_;
  std::optional<std::uint64_t> left_out_;
  std::unique_ptr<Engine> engine_;
};

}  // namespace pointsweep
