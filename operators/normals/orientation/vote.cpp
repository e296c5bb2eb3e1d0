#include "operators/normals/orientation/vote.h"

#include "core/storage/external_sorter.h"
#include "operators/common/surface.h"

namespace pointsweep::orientation {
namespace {

/// A surface counts as closed if its vector area is less than this share of its area. For a sphere that
/// is the share of it that is missing.
constexpr double most_opening = 0.25;
constexpr std::uint64_t fragments_between_polls = 1 << 16;

struct TreeVote {
  std::uint64_t root = ~std::uint64_t{0};
  Vote vote;

  friend bool operator<(const TreeVote& a, const TreeVote& b) { return a.root < b.root; }
};

/// Fragments of one tree mostly come close together, so few sums leave the table before they are whole.
void gather_by_tree(const Records<Vote>& votes, const Records<Signed>& roots, ExternalSorter<TreeVote>& sums,
                    Runtime& runtime) {
  RecordCache<Vote> vote_of(votes, runtime);
  RecordCache<Signed> root_of(roots, runtime);
  Buffer<TreeVote> table(1024, runtime.charge(purpose));
  const auto evict = [&](const TreeVote& sum) {
    if (sum.root < roots.size()) sums.add(sum);
  };
  for (std::uint64_t fragment = 0; fragment < roots.size(); ++fragment) {
    const Signed root = root_of[fragment];
    TreeVote& sum = table[root.id() % table.size()];
    if (sum.root != root.id()) evict(std::exchange(sum, {root.id(), {}}));
    Vote vote = vote_of[fragment];
    if (root.flipped()) vote.flip();
    sum.vote.add(vote);
    if (fragment % fragments_between_polls == 0) runtime.monitor.advance(0);
  }
  std::ranges::for_each(table, evict);
}

}  // namespace

void Vote::add(const Vec3& position, const Vec3f& normal, bool flipped, double area, std::uint64_t index) {
  const Vec3 n = widen(normal) * (flipped ? -1.0 : 1.0);
  const auto fixed = [](double value) { return static_cast<std::int64_t>(value * 0x1p24); };
  normals_ += {fixed(n.x), fixed(n.y), fixed(n.z)};
  first_.bits = std::min(first_.bits, Signed::of(index, flipped).bits);
  const Vec3 moment = position * area;
  if (!std::isfinite(std::abs(moment.x) + std::abs(moment.y) + std::abs(moment.z) + 2 * area)) return;
  areas_.add(BinnedSums::Terms{n.x * area, n.y * area, n.z * area, area});
  moments_.add(BinnedSums::Terms{moment.x, moment.y, moment.z, dot(n, moment)});
}

void Vote::add(const Vote& other) {
  areas_.add(other.areas_);
  moments_.add(other.moments_);
  normals_ += other.normals_;
  first_.bits = std::min(first_.bits, other.first_.bits);
}

void Vote::flip() {
  for (std::size_t axis = 0; axis < 3; ++axis) areas_.negate(axis);
  moments_.negate(3);
  normals_ = -normals_;
  first_ = first_ ^ true;
}

bool Vote::wants_flip() const {
  const Vec3 opening = Vec3{areas_[0], areas_[1], areas_[2]} / areas_[3];
  if (norm(opening) < most_opening) {
    // By the divergence theorem, the flux of position minus centroid is three times the volume.
    const double flux = moments_[3] - dot(opening, Vec3{moments_[0], moments_[1], moments_[2]});
    if (std::abs(flux) > 0) return flux < 0;
  }
  const Vec3 sum{static_cast<double>(normals_.x), static_cast<double>(normals_.y),
                 static_cast<double>(normals_.z)};
  return sum == Vec3{} ? first_.flipped() : dot(facing_up(sum / norm(sum)), sum) < 0;
}

void count_votes(const Records<Vote>& votes, const Records<Signed>& roots, Records<Turn>& flips,
                 Runtime& runtime) {
  ExternalSorter<TreeVote> sums(runtime, runtime.memory.working_share() / 3);
  gather_by_tree(votes, roots, sums, runtime);

  Records<Turn> verdicts(runtime);  // By root.
  while (const TreeVote* next = sums.peek()) {
    TreeVote total{next->root, {}};
    for (; (next = sums.peek()) != nullptr && next->root == total.root; sums.pop())
      total.vote.add(next->vote);
    while (verdicts.size() < total.root) verdicts.push_back({false});
    verdicts.push_back({total.vote.wants_flip()});
  }
  verdicts.close();

  RecordCache<Signed> root_of(roots, runtime);
  RecordCache<Turn> verdict_of(verdicts, runtime, 64);
  for (std::uint64_t fragment = 0; fragment < roots.size(); ++fragment) {
    const Signed root = root_of[fragment];
    flips.push_back({verdict_of[root.id()].wanted != root.flipped()});
    if (fragment % fragments_between_polls == 0) runtime.monitor.advance(0);
  }
  flips.close();
}

}  // namespace pointsweep::orientation
