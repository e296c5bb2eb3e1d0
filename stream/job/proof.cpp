#include "stream/job/proof.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstring>
#include <numbers>

#include "core/engine/cloud.h"
#include "core/engine/proving.h"
#include "stream/job/relay_scene.h"

namespace pointsweep::job {
namespace {

/// Nothing is missing if the clearance is infinite, and then even an endless ball is whole.
bool is_clear(double radius, double clearance) {
  return radius < clearance || clearance == infinity;
}

/// False if it is sure, at small cost, that neither a point of the batch nor a neighbour is in doubt.
bool may_have_doubt(const Batch& batch, const std::uint8_t* doubts) {
  return batch.extent() == 0 || batch.extent() > 64 * batch.size() ||
         std::memchr(doubts, 1, batch.extent()) != nullptr;
}

}  // namespace

/// The scene of one step.
class Proof::Witness final : public RelayScene, public Proving {
 public:
  /// `takes_all` says that every point which is not withheld may be a neighbour.
  Witness(Scene& scene, Proof& proof, bool takes_all)
      : RelayScene(scene), proof_(proof), takes_all_(takes_all) {}

  void enqueue(Pass pass) override {
    if (hearing_ != nullptr && !is_listening_) doubt_listeners();
    if (!pass.neighborhood) return scene_.enqueue(std::move(pass));
    const Neighborhood neighborhood = *pass.neighborhood;
    const std::optional<Doubts> queries = pass.queries;
    sending_ = {neighborhood, queries, proof_.doubts_.value_or(Doubts())};
    const bool reads_results = !std::ranges::all_of(pass.reads, is_built_in);
    scene_.enqueue(std::move(pass));
    if (proof_.is_spent_) proof_.holds_ = false;
    if (proof_.holds_) follow(neighborhood, queries, reads_results && proof_.doubts_);
  }

  void flush(const Columns& keep) override {
    use_all();
    Columns kept = keep;
    if (proof_.doubts_ && proof_.holds_) kept.push_back(*proof_.doubts_);
    if (hearing_ != nullptr) kept.push_back(hearing_->earshots());
    scene_.flush(kept);
    if (!std::exchange(is_listening_, false) || proof_.surroundings_ == nullptr) return;
    proof_.looked_.add(
        hearing_->find_senders(*proof_.surroundings_, takes_all_ ? sending_.neighborhood.k : 0));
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
    count_doubts();
    proof_.is_spent_ = true;
    scene_.retain(keep);
  }

  void reindex() override {
    proof_.is_spent_ = proof_.is_spent_ || proof_.has_moved_;
    scene_.reindex();
  }

  void vouch(bool is_local) override { is_vouched_ = is_local; }

  void listen(Column<float> earshots) override {
    // The blocks' boxes say where the points stood, and the reach is measured where they are.
    if (proof_.has_moved_) proof_.holds_ = false;
    if (!proof_.holds_) return;
    proof_.outlook_.spacings += usual_reach;
    is_listening_ = true;
    sending_.after = proof_.doubts_.value();
    hearing_ = &proof_.hearings_.emplace_back(proof_.blocks_, scene_.field(label_field), earshots, runtime());
    scene_.enqueue(hearing_->noting(sending_));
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

  /// Passes the doubts of the wanted points on to their blocks.
  void count_doubts() {
    if (!proof_.holds_ || !proof_.doubts_ || std::exchange(proof_.counted_, proof_.doubts_) == proof_.doubts_)
      return;
    const auto labels = scene_.field(label_field);
    const auto compute = [=, doubts = *proof_.doubts_, blocks = proof_.blocks_](const Batch& batch) {
      const std::uint8_t* is_doubtful = batch.in(doubts);
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        if (is_doubtful[i] == 0) continue;
        if (const Label label = Label::from(batch.in(labels)[i]); label.is_wanted)
          std::atomic_ref(blocks[label.block].is_doubtful).store(1, std::memory_order_relaxed);
      }
    };
    scene_.enqueue({.reads_own = {labels, *proof_.doubts_}, .compute = compute});
  }

 private:
  static constexpr double usual_reach = 52;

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
    if (inherits) inherit(neighborhood, queries);
    if (measures) measure(neighborhood, queries);
  }

  /// Doubts the points that read a doubtful neighbour.
  void inherit(const Neighborhood& neighborhood, const std::optional<Doubts>& queries) {
    const Doubts after = Doubts::create();
    const Doubts before = std::exchange(proof_.doubts_, after).value();
    const auto compute = [=](const Batch& batch) {
      const std::uint8_t* was = batch.in(before);
      std::uint8_t* is = batch.out(after);
      std::copy_n(was + batch.first(), batch.size(), is + batch.first());
      if (!may_have_doubt(batch, was)) return;
      const std::uint8_t* is_query = queries ? batch.in(*queries) : nullptr;
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        if (was[i] != 0 || (is_query != nullptr && is_query[i] == 0)) continue;
        unsigned found = 0;
        for (const std::uint32_t j : batch.neighbors(i)) found |= was[j];
        is[i] = static_cast<std::uint8_t>(found);
      }
    };
    scene_.enqueue({neighborhood, {before}, {}, {after}, compute, queries});
  }

  /// Doubts the points whose ball reaches as far as their clearance.
  void measure(const Neighborhood& neighborhood, const std::optional<Doubts>& queries) {
    const auto labels = scene_.field(label_field);
    const Doubts after = Doubts::create();
    const std::optional<Doubts> before = std::exchange(proof_.doubts_, after);
    const auto compute = [=, &proof = proof_](const Batch& batch) {
      const double* label = batch.in(labels);
      const std::uint8_t* was = before ? batch.in(*before) : nullptr;
      const std::uint8_t* is_query = queries ? batch.in(*queries) : nullptr;
      const Vec3* anchor = batch.in(anchor_column);
      std::uint8_t* is = batch.out(after);
      Box looked;
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        is[i] = was != nullptr ? was[i] : 0;
        if (is[i] != 0 || (is_query != nullptr && is_query[i] == 0)) continue;
        const double radius = ball_radius(neighborhood, anchor, i, batch.neighbors(i));
        const Label own = Label::from(label[i]);
        if (own.is_wanted) raise_to(proof.blocks_[own.block].radius, radius);
        is[i] = is_clear(radius, own.clearance) ? 0 : 1;
        if (is[i] == 0) looked.add(grown({anchor[i], anchor[i]}, radius));
      }
      if (looked.empty()) return;
      const std::lock_guard lock(proof.mutex_);
      proof.looked_.add(looked);
    };
    const Columns reads_own = before ? Columns{labels, *before} : Columns{labels};
    scene_.enqueue({neighborhood, {anchor_column}, reads_own, {after}, compute, queries});
  }

  /// Messages are delivered while no pass is queued, so this waits for the pass that reads them.
  void doubt_listeners() {
    Hearing& hearing = *std::exchange(hearing_, nullptr);
    if (!proof_.holds_) return;
    const Doubts after = Doubts::create();
    scene_.enqueue(hearing.doubting(std::exchange(proof_.doubts_, after).value(), after));
  }

  Proof& proof_;
  bool takes_all_;
  Hearing::Sending sending_{};  // The last pass on neighbours.
  bool is_vouched_ = false;
  bool is_listening_ = false;
  Hearing* hearing_ = nullptr;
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
      witness.count_doubts();
    });
  }
  return result;
}

}  // namespace pointsweep::job
