#pragma once

#include <optional>

#include "core/base/moments.h"
#include "pointsweep/scene.h"

namespace pointsweep {

/// The side of a scene that holds part of a cloud only, and proves which results are those of the whole. It
/// follows passes by itself, and takes a step that does more for global, unless the step explains itself
/// here. It is not public.
class Proving {
 public:
  /// Null for a scene that has the whole cloud.
  static Proving* of(Scene& scene) { return dynamic_cast<Proving*>(&scene); }

  virtual ~Proving() = default;
  /// While this is set, the step's barriers and its use of the cloud serve only to skip idle work, and to
  /// deliver the messages that `listen` announces.
  virtual void vouch(bool is_local) = 0;
  /// The last pass, which is not the first on neighbours, sends messages to its neighbours, which are
  /// delivered after the next flush. A point heeds none from beyond its earshot, and none at all if that is
  /// 0.
  virtual void listen(Column<float> earshots) = 0;

  /// A step that needs the moments of some values of all chosen points is applied in two halves, to two
  /// scenes. In the first, `summed` is empty, and the step ends with `sum_up`. The second has only `summed`.
  struct Summed {
    Column<double> values;
    Moments moments;
  };
  virtual std::optional<Summed> summed() = 0;
  virtual void sum_up(Column<double> values) = 0;
};

}  // namespace pointsweep
