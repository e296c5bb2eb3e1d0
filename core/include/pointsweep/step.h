#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "pointsweep/scene.h"

namespace pointsweep {

/// The points that a step leaves out, unless its `where` or `among` names `withheld` or `noise`.
enum class Skips : std::uint8_t { nothing, withheld, withheld_and_noise };

/// A second cloud, whose points join a step's scene as neighbours only. `Scene::candidates` tells them apart.
struct OtherCloud {
  std::string path;                 ///< A file or a folder; empty if there is no such cloud.
  std::vector<std::string> fields;  ///< Those that the step reads with `Scene::other_field`.
  bool beside_own = false;          ///< Whether the step's own points are neighbours too.
};

/// What must be known about a step before the first point is read.
struct Needs {
  /// Fields that the step reads with `Scene::field`. Those that the input has travel with the points.
  std::vector<std::string> fields;
  /// Whether it reads normals, or moves or adds points, so that the input's normals matter.
  bool uses_normals = false;
  /// Bytes per point that it publishes, for the estimate of disk space.
  std::size_t published_bytes = 0;
  /// Whether it may remove points, in which case the output's size is not known beforehand.
  bool removes_points = false;
  Skips skips = Skips::withheld;
  /// The points that may be neighbours unless the user says otherwise, as an expression. If empty, they
  /// are those that the step acts on.
  std::string among;
  /// Whether neighbours are nearest by x and y alone. `Scene::positions` still has the heights.
  bool searches_in_plan = false;
  /// Whether it only mends what the steps before it left stale. It then follows each run of steps that
  /// act on the same points.
  bool closes = false;
  /// Whether its result depends on the values of `index_column`, as a hash does, and not only on their order.
  bool uses_index_values = false;
  /// Whether its passes see each point alone, and it calls none of `flush`, `size`, `multiply`, `reduce` and
  /// `cloud`. A chain of such steps streams, with no sort. They take all points, whatever `skips` says.
  bool is_pointwise = false;
  OtherCloud other;
  /// Expressions that it evaluates with `Scene::evaluate`. They are checked before any point is read.
  std::vector<std::string> expressions;
};

/// An operator. It knows nothing of tiles, threads or disks, and runs unchanged in both engines.
class Step {
 public:
  virtual ~Step() = default;
  virtual Needs needs() const { return {}; }
  virtual void apply(Scene& scene) const = 0;
};

struct NamedStep {
  std::string name;  ///< For the summary and for error messages.
  std::shared_ptr<const Step> step;
  std::string where;  ///< An expression for the points that it acts on; all if empty.
  std::string among;  ///< And for those that may be their neighbours; if empty, see `Needs::among`.
};

using Chain = std::vector<NamedStep>;

}  // namespace pointsweep
