#include "stream/job/hearing.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <vector>

namespace pointsweep::job {
namespace {

constexpr const char* purpose = "the proof of a shard's margin";
/// For the rounding of distances.
constexpr double slack = 1 + 1e-9;

/// One of 27 equal parts of the box.
int cell_in(const Box& box, const Vec3& position) {
  int cell = 0;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double thrice = 3 * (position[axis] - box.lo[axis]);
    cell = 3 * cell + (thrice > box.extent()[axis] ? 1 : 0) + (thrice > 2 * box.extent()[axis] ? 1 : 0);
  }
  return cell;
}

}  // namespace

Hearing::Hearing(std::span<const Footing> blocks, Column<double> labels, Column<float> earshots,
                 Runtime& runtime)
    : blocks_(blocks),
      labels_(labels),
      earshots_(earshots),
      runtime_(runtime),
      block_earshots_(blocks.size(), 0, runtime.charge(purpose)),
      block_senders_(blocks.size(), Box(), runtime.charge(purpose)),
      unsure_(runtime.charge(purpose)),
      senders_(runtime.charge(purpose)) {}

Pass Hearing::noting(const Sending& sending) {
  const auto compute = [=, this](const Batch& batch) {
    const double* labels = batch.in(labels_);
    const std::uint8_t* is_doubtful = batch.in(sending.after);
    const float* earshots = batch.in(earshots_);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      if (is_doubtful[i] != 0) note(sending, batch, i);
      if (is_doubtful[i] != 0 || earshots[i] == 0) continue;
      raise_to(block_earshots_[Label::from(labels[i]).block], earshots[i]);
    }
  };
  return {
      sending.neighborhood, {anchor_column}, {labels_, earshots_, sending.before, sending.after}, {}, compute,
      sending.queries};
}

/// The ball around a point's loaded neighbours holds its true ones too.
void Hearing::note(const Sending& sending, const Batch& batch, std::uint32_t point) {
  const Vec3* anchors = batch.in(anchor_column);
  const std::uint32_t block = Label::from(batch.in(labels_)[point]).block;
  const std::lock_guard lock(mutex_);
  Unsure& unsure = unsure_[{block, cell_in(blocks_[block].box, anchors[point])}];
  if (batch.in(sending.before)[point] != 0) unsure.maybe_sending.add(anchors[point]);
  if (sending.queries && batch.in(*sending.queries)[point] == 0) return;
  const double radius = ball_radius(sending.neighborhood, anchors, point, batch.neighbors(point));
  unsure.sending.box.add(anchors[point]);
  unsure.sending.range = std::max(unsure.sending.range, radius * slack);
}

void Hearing::list_senders(Surroundings& surroundings, const Box& reached) {
  for (const Box& box : surroundings.missing_within(reached)) senders_.push_back({box, infinity, true});
  for (const auto& [cell, unsure] : unsure_) {
    if (!unsure.maybe_sending.empty()) senders_.push_back({unsure.maybe_sending, infinity});
    if (!unsure.sending.box.empty()) senders_.push_back(unsure.sending);
  }
  unsure_.clear();
  BoxTree& tree = tree_.emplace(senders_.size(), runtime_.charge(purpose));
  for (std::size_t sender = 0; sender < senders_.size(); ++sender) tree.add(sender, senders_[sender].box);
}

Box Hearing::find_senders(Surroundings& surroundings, std::uint32_t k) {
  Box reached;
  for (std::size_t block = 0; block < blocks_.size(); ++block) {
    if (block_earshots_[block] > 0) reached.add(grown(blocks_[block].box, block_earshots_[block] * slack));
  }
  list_senders(surroundings, reached);
  std::vector<bool> is_counted(senders_.size());
  for (std::size_t block = 0; block < blocks_.size(); ++block) {
    const Box& box = blocks_[block].box;
    const double earshot = block_earshots_[block] * slack;
    if (earshot == 0) continue;
    // Counts tell no range that is shorter than the width of a block.
    const bool counts_help = k != 0 && earshot > box.extent()[box.widest_axis()];
    tree_->visit_within(box, earshot, [&](std::size_t number) {
      Sender& sender = senders_[number];
      if (counts_help && sender.range == infinity && !is_counted[number]) {
        is_counted[number] = true;
        sender.range = surroundings.range_of(sender.box, k);
      }
      if (sender.may_reach(box)) block_senders_[block].add(sender.box);
    });
    runtime_.monitor.advance(0);
  }
  return reached;
}

bool Hearing::hears(const Label& label, const Vec3& position, double earshot) {
  const Box point{position, position};
  const Box& near = block_senders_[label.block];
  if (near.empty() || squared_gap(near, point) > earshot * earshot) return false;
  if (!label.is_wanted) return true;  // Doubt in the margin seldom matters any more.
  bool is_unsure = false;
  tree_->visit_within(point, earshot, [&](std::size_t number) {
    Sender& sender = senders_[number];
    if (sender.is_missing && std::min(earshot, sender.range) < label.clearance) return;
    if (!sender.may_reach(point)) return;
    is_unsure = true;
    std::atomic_ref(sender.is_awaited).store(1, std::memory_order_relaxed);
  });
  return is_unsure;
}

Pass Hearing::doubting(Doubts before, Doubts after) {
  const auto compute = [=, this](const Batch& batch) {
    const double* labels = batch.in(labels_);
    const Vec3* anchors = batch.in(anchor_column);
    const float* earshots = batch.in(earshots_);
    const std::uint8_t* was = batch.in(before);
    std::uint8_t* is = batch.out(after);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
      is[i] = was[i] == 0 && earshots[i] > 0 && hears(Label::from(labels[i]), anchors[i], earshots[i] * slack)
                  ? 1
                  : was[i];
  };
  return {.reads_own = {labels_, anchor_column, earshots_, before}, .writes = {after}, .compute = compute};
}

}  // namespace pointsweep::job
