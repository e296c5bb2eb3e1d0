#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "pointsweep/pass.h"
#include "pointsweep/schema.h"

namespace pointsweep {

class Cloud;
struct Runtime;

/// The scanner's position for the input points from `first` up to the next station's.
struct Station {
  std::uint64_t first = 0;
  std::optional<Vec3> origin;  ///< Empty if the file does not say.
};

/// The file that the input points from `first` up to the next one's came from.
struct FileStart {
  std::uint64_t first = 0;
  std::string path;
};

/// One scalar of a column, as the output will name it.
struct OutputField {
  std::string name;
  ScalarType type = ScalarType::float32;
  /// The value for points with non-finite coordinates. If empty they keep the input's value, or get 0.
  std::optional<double> fill = std::numeric_limits<double>::quiet_NaN();
  double scale = 1;  ///< The value is `stored * scale + offset`.
  double offset = 0;
};

/// The precision in which the output stores coordinates.
struct CoordinateGrid {
  std::array<Field, 3> axes;
  Vec3 snap(const Vec3& p) const {
    return {axes[0].rounded(p.x), axes[1].rounded(p.y), axes[2].rounded(p.z)};
  }
};

/// Names a group of points for `Scene::reduce`, such as a cell of a grid.
using GroupKey = std::array<std::int64_t, 3>;
/// Folds one point's value into its group's.
using Fold = std::function<void(std::byte* total, const std::byte* value)>;

using Counter = std::shared_ptr<std::atomic<std::uint64_t>>;

/// The cloud as a step sees it: the finite points, and what earlier steps made of them.
///
/// Passes are queued, and run together in one sweep at the next `flush` or at the end of the chain.
/// The scene's own columns (positions, normals, inputs and published ones) outlive a flush; any other
/// is dropped unless it is named in `keep`.
class Scene {
 public:
  virtual ~Scene() = default;

  virtual void enqueue(Pass pass) = 0;
  /// A barrier: runs the queued passes, so that what they accumulated can be read.
  virtual void flush(const Columns& keep = {}) = 0;
  /// The number of points. Flushes if a removal is pending.
  virtual std::uint64_t size() = 0;

  virtual Column<Vec3> positions() const = 0;
  /// Makes these the positions, rounded to `grid()`; they must be finite. Neighbourhoods stay as they
  /// are and normals become stale. Tallies the points that `moved`.
  virtual void move_to(Column<Vec3> positions) = 0;
  virtual const CoordinateGrid& grid() const = 0;

  /// The latest normals, from a step or from the input; `0 0 0` where undefined. The input's normals
  /// are here only if some step `uses_normals`, and need not have unit length.
  virtual std::optional<Column<Vec3f>> normals() const = 0;
  /// Whether points have moved or been added since the normals were set.
  virtual bool normals_are_stale() const = 0;
  virtual void set_normals(Column<Vec3f> normals) = 0;
  /// From now on the latest normals go to the output, as `nx ny nz`.
  virtual void publish_normals() = 0;

  /// Sends a column to the output. `fields` describes its bytes in order; an empty name skips one.
  /// An input field or an earlier published field of the same name is replaced.
  virtual void publish(AnyColumn column, std::vector<OutputField> fields) = 0;
  /// Whether the output will have this field, from the input or from a step.
  virtual bool has_field(std::string_view name) const = 0;
  /// The latest values of a field that the step listed in `Needs::fields`.
  virtual Column<double> field(std::string_view name) = 0;
  virtual std::span<const Station> stations() const = 0;
  /// `index_column` divided by this is the number of the input point that a point stems from.
  virtual std::uint64_t index_stride() const = 0;

  /// Removes the points whose value is 0, and tallies them. Later passes get fresh neighbourhoods.
  virtual void retain(Column<std::uint8_t> keep) = 0;
  /// Replaces each point by copies, whose positions are the consecutive `Vec3`s in its value of
  /// `positions`; a non-finite one makes no copy. Copies inherit every other value.
  virtual void multiply(AnyColumn positions) = 0;
  /// Later passes get neighbourhoods found at the present positions.
  virtual void reindex() = 0;

  /// A count of points for the current step's line in the summary. Add to it once per batch.
  virtual Counter tally(std::string_view what) = 0;

  /// For built-in steps that need more than local passes; these types are not public.
  virtual Cloud& cloud() = 0;
  virtual Runtime& runtime() = 0;
  /// The scene's own columns, which a direct flush of `cloud()` must keep.
  virtual Columns columns() const = 0;

  /// In the order of the points, which are numbered as for `stations`; empty for points in memory.
  virtual std::span<const FileStart> input_files() const { return {}; }
  /// The length of one unit of `positions()`, which is the same on all axes; 1 if the CRS does not say.
  virtual double metres_per_unit() const { return 1; }
  /// Tells the user something, once. Call it from `apply`; `message` is asked when the queued passes have
  /// run, so it may read what they counted. An empty message is not shown.
  virtual void notice_later(const std::function<std::string()>& /*message*/) {}
  /// The same for a figure in the step's line of the summary and in the report. NaN is left out.
  virtual void figure_later(std::string_view /*what*/, const std::function<double()>& /*value*/) {}
  /// 1 for the points that `among` admits as neighbours, and 0 for the rest. With another cloud, 1 for its
  /// points.
  virtual Column<std::uint8_t> candidates() {
    const auto all = Column<std::uint8_t>::create();
    enqueue({.writes = {all}, .compute = [all](const Batch& batch) {
               std::fill_n(batch.out(all) + batch.first(), batch.size(), 1);
             }});
    return all;
  }
  /// The type in which the output would store a field as things stand; empty if it has no such field.
  virtual std::optional<Field> field_type(std::string_view /*name*/) const { return std::nullopt; }
  /// The values of one of `Needs::expressions`; true is 1 and false is 0.
  virtual Column<double> evaluate(std::string_view /*expression*/) { lacks("expressions"); }
  /// One of `OtherCloud::fields`: its type there, and its stored bytes at that cloud's points.
  virtual std::pair<Field, AnyColumn> other_field(std::string_view /*name*/) { lacks("other cloud"); }
  /// A barrier that keeps `keep`. Gives each point the `values` (32 bytes at most) of all points with its
  /// key, folded in input order from the first on. The groups may be of any number and size.
  virtual AnyColumn reduce(Column<GroupKey> /*keys*/, AnyColumn /*values*/, const Fold& /*fold*/,
                           const Columns& /*keep*/ = {}) {
    lacks("reduction");
  }

 private:
  [[noreturn]] static void lacks(const std::string& what) {
    throw std::logic_error("this scene has no " + what);
  }
};

}  // namespace pointsweep
