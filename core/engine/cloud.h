#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/engine/point_records.h"
#include "core/storage/spool.h"
#include "pointsweep/pass.h"

namespace pointsweep {

/// A point's address in its cloud, from 0 to `size() - 1`; near points mostly have near addresses.
/// It differs between engines and budgets, so use it to send values and never to break a tie.
inline constexpr Column<std::uint64_t> location_column{{3, sizeof(std::uint64_t)}};

/// Whether every cloud has it: the anchors, the indices or the locations.
bool is_built_in(AnyColumn column);
bool contains(const Columns& columns, AnyColumn column);

/// Passes that run together, on one neighbour search.
struct SweepPlan {
  std::vector<Pass> passes;
  /// Covers every pass: they share its radius, and each sees the first k entries of a list.
  std::optional<Neighborhood> search;
  /// Bytes that exist before the sweep. A point for which any is 0 gets an empty list.
  Columns masks;
  /// The columns, old or new, that must exist afterwards. The three built-in ones are implied.
  Columns keep;
  /// Nothing follows, so the points themselves can be let go as the sweep passes.
  bool is_last = false;
};

/// The `Batch::Lists::limit` of a pass.
std::uint32_t list_limit(const Pass& pass);

/// Folds a message into a point's value. The result must not depend on the order of the messages.
using Combine = std::function<void(std::byte* value, const std::byte* message)>;

class Cloud;

/// Makes clouds: the sweep, or the in-core kd-tree.
class Engine {
 public:
  virtual ~Engine() = default;
  /// Indexes records laid out as `layout` says, and consumes them. Those whose position is not finite
  /// are left out. The cloud has the payload's columns and the three built-in ones. `guests` may be null;
  /// they are points that have neighbours but are nobody's.
  virtual std::unique_ptr<Cloud> load(RecordSource& records, const PointLayout& layout,
                                      RecordSource* guests = nullptr) = 0;
};

/// How one cloud is made from another.
struct Derivation {
  /// The new anchors. A value of several `Vec3` makes as many copies of the point, with the indices
  /// `index * copies + j`; a non-finite one makes none.
  AnyColumn positions = anchor_column;
  std::optional<Column<std::uint8_t>> keep;  ///< Points whose value is 0 are left out.
  Columns carried;                           ///< These have the same handles in the new cloud.
  bool keeps_roles = false;  ///< Otherwise all points of the new cloud are chosen, and may be neighbours.
};

/// An indexed set of points with columns, on which passes run. The engines derive from this.
class Cloud {
 public:
  Cloud(Runtime& runtime, Engine& engine, const PointLayout& layout);
  virtual ~Cloud() = default;

  virtual std::uint64_t size() const = 0;

  /// Queues a pass. What it reads must exist, or be written by a pass queued earlier.
  void enqueue(Pass pass);
  /// Runs the queued passes, and then drops every column that is not built in or named in `keep`.
  void flush(const Columns& keep);
  /// Runs the queued passes, giving space back as it goes. The cloud cannot be used afterwards.
  void finish();

  /// Flushes, keeping `keep`, and indexes a new cloud with fresh neighbourhoods and locations.
  std::unique_ptr<Cloud> derive(const Derivation& derivation, const Columns& keep);
  /// The same, but finishes this cloud.
  std::unique_ptr<Cloud> derive_and_finish(const Derivation& derivation);

  /// Makes `column` from messages, and consumes them. A message is a location (8 bytes) followed by
  /// content of any fixed size. Each point starts at `initial`, and `combine` folds in the contents
  /// sent to it. No pass may be queued.
  void deliver(RecordSource& messages, AnyColumn column, std::span<const std::byte> initial,
               const Combine& combine);

 protected:
  virtual void run_sweep(const SweepPlan& plan) = 0;
  virtual void run_delivery(RecordSource& messages, AnyColumn column, std::span<const std::byte> initial,
                            const Combine& combine) = 0;
  /// An engine may derive a cloud with the same anchors from its own index. It returns null where a new one
  /// would be better. The columns of `keep` and `layout` exist, and no pass is queued.
  virtual bool has_sieve() const { return false; }
  virtual std::unique_ptr<Cloud> run_sieve(std::optional<Column<std::uint8_t>> /*keep*/,
                                           const PointLayout& /*layout*/, bool /*is_last*/) {
    return nullptr;
  }

  Runtime& runtime() const { return runtime_; }
  Engine& engine() const { return engine_; }

 private:
  void run_queue(const Columns& keep, bool is_last);
  std::unique_ptr<Cloud> sift(const Derivation& derivation, const PointLayout& layout, const Columns& keep,
                              bool is_last);
  std::unique_ptr<Cloud> make_child(const Derivation& derivation, const Columns& keep, bool is_last);

  Runtime& runtime_;
  Engine& engine_;
  bool float_anchors_;
  std::optional<IntegerGrid> anchor_grid_;
  bool short_indices_;
  std::optional<Roles> roles_;
  std::vector<Pass> queue_;
  Columns readable_;
};

}  // namespace pointsweep
