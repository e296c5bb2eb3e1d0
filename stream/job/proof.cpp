#include "stream/job/proof.h"

#include <algorithm>
#include <atomic>
#include <bit>
#include <cmath>
#include <limits>
#include <numbers>

#include "core/engine/cloud.h"
#include "core/engine/proving.h"
#include "stream/job/relay_scene.h"

namespace pointsweep::job {
namespace {

constexpr int block_bits = 29;
constexpr int dropped_bits = 8;

Label label_at(const double* labels, std::uint32_t point) {
  return Label(static_cast<std::uint64_t>(static_cast<std::int64_t>(labels[point])));
}

void doubt(Footing& block) {
  const std::atomic_ref flag(block.is_doubtful);
  if (flag.load(std::memory_order_relaxed) == 0) flag.store(1, std::memory_order_relaxed);
}

/// Nothing is missing if the clearance is infinite, and then even an endless ball is whole.
bool is_clear(double radius, double clearance) {
  return radius < clearance || clearance == infinity;
}

}  // namespace

std::uint64_t Label::of(std::uint32_t block, double clearance) {
  constexpr double greatest = std::numeric_limits<float>::max();
  const double lower = clearance == infinity ? infinity : std::clamp(clearance * (1 - 1e-6), 0.0, greatest);
  const std::uint32_t bits = lower < 1e-30 ? 0 : std::bit_cast<std::uint32_t>(static_cast<float>(lower));
  return std::uint64_t{bits >> dropped_bits} << block_bits | block;
}

Label::Label(std::uint64_t bits)
    : block(static_cast<std::uint32_t>(bits & ((1U << block_bits) - 1))),
      clearance(std::bit_cast<float>(static_cast<std::uint32_t>(bits >> block_bits << dropped_bits))) {}

/// The scene of one step.
class Proof::Witness final : public RelayScene, public Proving {
 public:
  /// `takes_all` says that every point which is not withheld may be a neighbour.
  Witness(Scene& scene, Proof& proof, bool takes_all)
      : RelayScene(scene), proof_(proof), takes_all_(takes_all) {}

  void enqueue(Pass pass) override {
    if (deafened_ && proof_.holds_) mark_listeners();
    if (!pass.neighborhood) return scene_.enqueue(std::move(pass));
    const Neighborhood neighborhood = *pass.neighborhood;
    const std::optional<Doubts> queries = pass.queries;
    last_k_ = neighborhood.k;
    const bool reads_results = !std::ranges::all_of(pass.reads, is_built_in);
    scene_.enqueue(std::move(pass));
    if (proof_.is_spent_) proof_.holds_ = false;
    if (proof_.holds_) follow(neighborhood, queries, reads_results && proof_.doubts_);
  }

  void flush(const Columns& keep) override {
    use_all();
    Columns kept = keep;
    if (proof_.doubts_ && proof_.holds_) kept.push_back(*proof_.doubts_);
    scene_.flush(kept);
    if (std::exchange(is_listening_, false) && proof_.holds_) doubt_listeners();
  }

  Cloud& cloud() override {
    use_all();
    return scene_.cloud();
  }

  std::uint64_t size() override {
    proof_.holds_ = false;
    return scene_.size();
  }

  AnyColumn reduce(Column<GroupKey> keys, AnyColumn values, const Fold& fold, const Columns& keep) override {
    proof_.holds_ = false;
    return scene_.reduce(keys, values, fold, keep);
  }

  void multiply(AnyColumn positions) override {
    proof_.holds_ = false;
    scene_.multiply(positions);
  }

  void move_to(Column<Vec3> positions) override {
    proof_.has_moved_ = true;
    scene_.move_to(positions);
  }

  void retain(Column<std::uint8_t> keep) override {
    proof_.is_spent_ = true;
    scene_.retain(keep);
  }

  void reindex() override {
    proof_.is_spent_ = proof_.is_spent_ || proof_.has_moved_;
    scene_.reindex();
  }

  void vouch(bool is_local) override { is_vouched_ = is_local; }

  void listen(AnyColumn values, const std::function<double(const std::byte*)>& reach) override {
    // The blocks' boxes say where the points stood, and the reach is measured where they are.
    if (proof_.has_moved_) proof_.holds_ = false;
    if (!proof_.holds_) return;
    proof_.outlook_.spacings += usual_reach;
    is_listening_ = true;
    const auto labels = scene_.field(label_field);
    const auto compute = [=, blocks = proof_.blocks_](const Batch& batch) {
      const double* label = batch.in(labels);
      const std::byte* bytes = batch.bytes(values);
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        const std::atomic_ref widest(blocks[label_at(label, i).block].reach);
        const double own = reach(bytes + i * values.bytes) * (1 + 1e-9);
        for (double seen = widest.load(std::memory_order_relaxed); own > seen;) {
          if (widest.compare_exchange_weak(seen, own, std::memory_order_relaxed)) break;
        }
      }
    };
    scene_.enqueue({.reads_own = {labels, values}, .compute = compute});
  }

  std::optional<Summed> summed() override {
    const Moments* moments = std::exchange(proof_.moments_, nullptr);
    if (moments == nullptr) return std::nullopt;
    return Summed{scene_.field(summand_field), *moments};
  }

  void sum_up(Column<double> values) override {
    proof_.has_summed_ = true;
    scene_.publish(values, {{std::string(summand_field), ScalarType::float64}});
  }

 private:
  static constexpr double usual_reach = 56;

  void use_all() {
    if (!is_vouched_) proof_.holds_ = false;
  }

  /// Whether an earlier pass has measured balls that are no smaller.
  bool is_measured(const Neighborhood& wanted, const std::optional<Doubts>& queries) const {
    return std::ranges::any_of(proof_.measured_, [&](const auto& earlier) {
      const auto& [neighborhood, its_queries] = earlier;
      return (!its_queries || its_queries == queries) && wanted.radius <= neighborhood.radius &&
             (neighborhood.k == 0 || (wanted.k != 0 && wanted.k <= neighborhood.k));
    });
  }

  /// Doubt seldom gets a whole radius further with each pass if only some points ask.
  void expect(const Neighborhood& neighborhood, bool is_for_all) {
    proof_.outlook_.spacings += (is_for_all ? 1 : 0.42) * std::sqrt(neighborhood.k / std::numbers::pi);
    if (neighborhood.k == 0) proof_.outlook_.length += neighborhood.radius;
  }

  void follow(const Neighborhood& neighborhood, const std::optional<Doubts>& queries, bool inherits) {
    const bool measures = !is_measured(neighborhood, queries);
    if (!measures && !inherits) return;
    if (measures) proof_.measured_.emplace_back(neighborhood, queries);
    expect(neighborhood, !queries);
    const auto labels = scene_.field(label_field);
    const std::optional<Doubts> before = std::exchange(proof_.doubts_, Doubts::create());
    const Doubts after = *proof_.doubts_;
    Pass pass{.neighborhood = neighborhood, .reads_own = {labels}, .writes = {after}, .queries = queries};
    if (measures) pass.reads.push_back(anchor_column);
    if (before) (inherits ? pass.reads : pass.reads_own).push_back(*before);
    pass.compute = [=, &proof = proof_](const Batch& batch) {
      const double* label = batch.in(labels);
      const std::uint8_t* was = before ? batch.in(*before) : nullptr;
      const std::uint8_t* is_query = queries ? batch.in(*queries) : nullptr;
      const Vec3* anchor = measures ? batch.in(anchor_column) : nullptr;
      std::uint8_t* is = batch.out(after);
      Box looked;
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        is[i] = was != nullptr ? was[i] : 0;
        if (is[i] != 0 || (is_query != nullptr && is_query[i] == 0)) continue;
        const auto neighbors = batch.neighbors(i);
        unsigned found = 0;
        if (inherits) {
          for (const std::uint32_t j : neighbors) found |= was[j];
        }
        if (anchor != nullptr && found == 0) {
          const bool is_full = neighborhood.k != 0 && neighbors.size() == neighborhood.k;
          const double radius = is_full ? norm(anchor[neighbors.back()] - anchor[i]) : neighborhood.radius;
          found = is_clear(radius, label_at(label, i).clearance) ? 0 : 1;
          if (found == 0) looked.add(grown({anchor[i], anchor[i]}, radius));
        }
        is[i] = static_cast<std::uint8_t>(found);
        if (found != 0) doubt(proof.blocks_[label_at(label, i).block]);
      }
      if (looked.empty()) return;
      const std::lock_guard lock(proof.mutex_);
      proof.looked_.add(looked);
    };
    scene_.enqueue(std::move(pass));
  }

  /// A message may be missing or wrong where a missing or doubtful point is near enough to send it, and to
  /// be heeded.
  void doubt_listeners() {
    Box listeners;
    Box reached;
    for (const Footing& block : proof_.blocks_) {
      if (block.reach == 0) continue;
      listeners.add(block.box);
      reached.add(grown(block.box, block.reach));
    }
    if (listeners.empty()) return;
    proof_.looked_.add(reached);
    const std::span<Sender> senders = proof_.find_senders_(reached, listeners, takes_all_ ? last_k_ : 0);
    auto deafened = std::make_shared<std::vector<bool>>();
    for (Footing& block : proof_.blocks_) {
      bool is_unsure = false;
      for (Sender& sender : block.reach > 0 ? senders : std::span<Sender>()) {
        const double limit = std::min(block.reach, sender.range);
        if (squared_gap(sender.box, block.box) > limit * limit) continue;
        is_unsure = true;
        if (!block.is_wanted) break;
        sender.is_awaited = true;
      }
      deafened->push_back(is_unsure);
      if (is_unsure) block.is_doubtful = 1;
      runtime().monitor.advance(0);
    }
    deafened_ = std::move(deafened);
  }

  /// Messages are delivered while no pass is queued, so this waits for the pass that reads them.
  void mark_listeners() {
    const auto labels = scene_.field(label_field);
    const Doubts before = std::exchange(proof_.doubts_, Doubts::create()).value();
    const auto compute = [=, after = *proof_.doubts_,
                          deafened = std::exchange(deafened_, nullptr)](const Batch& batch) {
      const double* label = batch.in(labels);
      const std::uint8_t* was = batch.in(before);
      std::uint8_t* is = batch.out(after);
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
        is[i] = (*deafened)[label_at(label, i).block] ? 1 : was[i];
    };
    scene_.enqueue({.reads_own = {labels, before}, .writes = {*proof_.doubts_}, .compute = compute});
  }

  Proof& proof_;
  bool takes_all_;
  std::uint32_t last_k_ = 0;
  bool is_vouched_ = false;
  bool is_listening_ = false;
  std::shared_ptr<const std::vector<bool>> deafened_;
};

Chain Proof::watched(const Chain& chain) {
  const bool takes_all = std::ranges::all_of(chain, [](const NamedStep& named) {
    const Needs needs = named.step->needs();
    return needs.is_pointwise || (named.where.empty() && named.among.empty() && needs.among.empty() &&
                                  needs.skips != Skips::withheld_and_noise);
  });
  Chain result = chain;
  for (NamedStep& named : result) {
    Needs needs = named.step->needs();
    if (needs.is_pointwise) continue;
    if (needs.uses_index_values || needs.searches_in_plan || !needs.other.path.empty()) holds_ = false;
    needs.fields.insert(needs.fields.end(), {std::string(label_field), std::string(summand_field)});
    named.step = std::make_shared<RelayStep>(needs, [this, takes_all, step = named.step](Scene& scene) {
      Witness witness(scene, *this, takes_all);
      step->apply(witness);
    });
  }
  return result;
}

}  // namespace pointsweep::job
