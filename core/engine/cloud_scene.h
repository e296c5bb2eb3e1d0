#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/base/expression.h"
#include "core/engine/cloud.h"
#include "core/engine/georeference.h"
#include "pointsweep/step.h"

namespace pointsweep {

/// A column bound for the output. `fields` describes its bytes in order; an empty name skips one.
struct Publication {
  AnyColumn column;
  std::vector<OutputField> fields;
};

/// What some steps made of the input. The last passes are still queued in `cloud`.
struct Outcome {
  Cloud& cloud;
  std::optional<Column<Vec3>> positions;     ///< Set if they differ from the input's.
  std::optional<Column<std::uint8_t>> keep;  ///< Points whose value is 0 have yet to be left out.
  std::vector<Publication> publications;     ///< No name occurs twice.
  std::uint64_t index_stride;
  bool keeps_points;                             ///< No step removes or adds any.
  std::optional<Column<std::uint64_t>> origins;  ///< See `SceneInput::origins`.

  /// Set if the coordinates are stored in another precision than the input's.
  std::optional<CoordinateGrid> grid;

  /// Those named above.
  Columns columns() const;
};

/// What a scene starts from: the input, and its columns that travel with the points.
struct SceneInput {
  Schema schema;
  std::vector<Station> stations;
  std::vector<FileStart> files;

  std::optional<Column<Vec3f>> normals;
  std::map<std::string, Column<double>, std::less<>> fields;
  /// `index` and `file`, if an expression reads them.
  std::map<Expression::Variable::Kind, Column<double>> numbers;
  std::map<std::string, std::pair<Field, AnyColumn>, std::less<>> other_fields;
  std::optional<Roles> roles;
  /// Set if the anchors lie in plan, with a height of 0.
  std::optional<Column<Vec3>> positions;
  /// The points' rows. Set if their indices count the chosen points only.
  std::optional<Column<std::uint64_t>> origins;

  std::shared_ptr<Georeference> georeference = std::make_shared<Georeference>();
  /// Set if the anchors, `positions` and the stations are in a frame. `stored` then has the rows'
  /// coordinates.
  std::shared_ptr<const WorkingFrame> frame;
  std::optional<Column<Vec3>> stored;
};

/// The scene on a cloud of either engine. Removals and re-indexing wait until a pass needs their
/// result, so that a chain which ends with one is not sorted again.
class CloudScene final : public Scene, public Placing {
 public:
  CloudScene(Runtime& runtime, std::unique_ptr<Cloud> cloud, SceneInput input);

  void apply(const NamedStep& named);
  /// Goes on as a new scene would that was loaded from this one's output.
  void start_afresh();
  /// Whether a step has written anything that the expression reads.
  bool has_changed(std::string_view expression) const;
  /// Gives each published field a type that also holds the input's values, for the rows that keep those.
  void make_room_for_input();
  Outcome finish();
  /// Puts the tallies in the report, once the cloud has finished.
  void report_tallies();

  void enqueue(Pass pass) override;
  void flush(const Columns& keep) override;
  std::uint64_t size() override;
  Column<Vec3> positions() const override { return positions_; }
  void move_to(Column<Vec3> positions) override;
  const CoordinateGrid& grid() const override { return grid_; }
  std::optional<Column<Vec3f>> normals() const override { return normals_; }
  bool normals_are_stale() const override { return normals_are_stale_; }
  void set_normals(Column<Vec3f> normals) override;
  void publish_normals() override;
  void publish(AnyColumn column, std::vector<OutputField> fields) override;
  bool has_field(std::string_view name) const override;
  Column<double> field(std::string_view name) override;
  std::span<const Station> stations() const override { return input_.stations; }
  std::uint64_t index_stride() const override { return index_stride_; }
  void retain(Column<std::uint8_t> keep) override;
  void multiply(AnyColumn positions) override;
  void reindex() override;
  Counter tally(std::string_view what) override;
  Cloud& cloud() override;
  Runtime& runtime() override { return runtime_; }
  Columns columns() const override;
  std::span<const FileStart> input_files() const override { return input_.files; }
  void notice_later(const std::function<std::string()>& message) override { notices_.push_back(message); }
  void figure_later(std::string_view what, const std::function<double()>& value) override;
  Column<std::uint8_t> candidates() override;
  std::optional<Field> field_type(std::string_view name) const override;
  Column<double> evaluate(std::string_view expression) override;
  std::pair<Field, AnyColumn> other_field(std::string_view name) override;
  AnyColumn reduce(Column<GroupKey> keys, AnyColumn values, const Fold& fold, const Columns& keep) override;
  double metres_per_unit() const override { return input_.georeference->metres_per_unit(); }

  Georeference& georeference() override { return *input_.georeference; }
  void relocate(const std::shared_ptr<const Mapping>& mapping) override;
  std::shared_ptr<const WorkingFrame> frame() const override { return input_.frame; }

 private:
  struct Count {
    std::size_t step;
    Tally tally;
    Counter counter;
  };

  /// The names and types that the output would have.
  std::vector<Field> present_fields() const;
  /// The next pass gets a new cloud, with neighbourhoods at the present positions.
  void reanchor(std::optional<Column<std::uint8_t>> keep);
  /// Carries out what is pending. The new cloud also gets the columns `wanted`.
  void settle(const Columns& wanted);

  Column<Vec3> stored_positions() const { return stored_.value_or(positions_); }
  void enter_frame();
  void move_in_frame(Column<Vec3> wanted, const Counter& moved);
  /// The column, with its directions turned from the frame's axes to east, north and up.
  AnyColumn by_compass(AnyColumn column, std::span<const OutputField> fields);

  Runtime& runtime_;
  std::unique_ptr<Cloud> cloud_;
  const SceneInput input_;
  CoordinateGrid grid_;

  Column<Vec3> positions_;
  std::optional<Column<Vec3>> stored_;  // Both are set in a frame, which has no grid of its own.
  CoordinateGrid stored_grid_;
  bool has_moved_ = false;
  bool is_relocated_ = false;
  bool keeps_points_ = true;
  std::uint64_t index_stride_ = 1;
  std::optional<Derivation> pending_;
  std::optional<Column<Vec3f>> normals_;
  bool normals_are_stale_ = false;
  bool publishes_normals_ = false;
  std::map<std::string, Column<double>, std::less<>> fields_;
  std::vector<Publication> publications_;

  std::size_t step_ = 0;
  std::string step_name_;
  std::vector<Count> counts_;
  std::vector<std::function<std::string()>> notices_;
  std::vector<std::pair<Figure, std::function<double()>>> figures_;
};

}  // namespace pointsweep
