#include "operators/normals/orientation/forest.h"

#include <array>
#include <memory>

namespace pointsweep::orientation {

Forest::Forest(Runtime& runtime)
    : runtime_(runtime),
      block_size_(runtime.tuning.bucket_points > 0 ? runtime.tuning.bucket_points
                                                   : runtime.memory.working_share() / 3 / sizeof(Signed)),
      // It fills during a sweep, which needs most of the working memory.
      links_(runtime, std::min(runtime.memory.working_share() / 12, 32 * mebibyte)) {}

void Forest::add(std::span<const Link> links) {
  std::array<Filed, 128> filed;
  for (std::size_t count = 0; !links.empty(); links = links.subspan(count)) {
    count = std::min(links.size(), filed.size());
    std::ranges::transform(links.first(count), filed.begin(), [&](const Link& link) {
      return Filed{std::max(link.from, link.to.id()) / block_size_, link};
    });
    links_.add(std::span(filed).first(count));
  }
}

void Forest::span(std::uint64_t fragments, Records<Signed>& roots) {
  Records<Signed> parents(runtime_);  // From the last fragment to the first.
  auto inherited = std::make_unique<Records<Link>>(runtime_);
  for (std::uint64_t last = fragments; last > 0;) {
    const std::uint64_t block = (last - 1) / block_size_;
    const std::uint64_t first = block * block_size_;
    SignedSets sets(runtime_.charge(purpose));
    sets.reset(first, last);
    auto passed_on = std::make_unique<Records<Link>>(runtime_);
    reduce(block, *inherited, sets, *passed_on);
    inherited = std::move(passed_on);
    while (last > first) parents.push_back(sets.find(--last));
  }
  parents.close();
  resolve(parents, roots);
}

/// Links are taken by rank, so one that leaves a tree of this block is the lightest to do so, and belongs
/// to the forest. They are passed on in that order too, and need no second sort.
void Forest::reduce(std::uint64_t block, const Records<Link>& inherited, SignedSets& sets,
                    Records<Link>& passed_on) {
  const auto take = [&](const Link& link) {
    const Signed a = sets.find(link.from);
    const Signed b = sets.find(link.to.id());
    if (a.id() == b.id()) return;
    const std::uint64_t high = std::max(a.id(), b.id());
    const Signed low = Signed::of(std::min(a.id(), b.id()), link.to.flipped()) ^ a.flipped() ^ b.flipped();
    high >= block* block_size_ ? sets.attach(high, low) : passed_on.push_back({link.rank, high, low});
  };
  RecordCache<Link> earlier(inherited, runtime_);
  std::uint64_t next = 0;
  for (const Filed* filed = nullptr; (filed = links_.peek()) != nullptr && filed->block == block;
       links_.pop()) {
    while (next < inherited.size() && earlier[next].rank < filed->link.rank) take(earlier[next++]);
    take(filed->link);
  }
  while (next < inherited.size()) take(earlier[next++]);
  passed_on.close();
  runtime_.monitor.advance(0);
}

/// A parent is a root, or lies in a lower block and has been resolved already.
void Forest::resolve(const Records<Signed>& parents, Records<Signed>& roots) {
  RecordCache<Signed> parent_of(parents, runtime_);
  for (std::uint64_t first = 0; first < parents.size(); first += block_size_) {
    RecordCache<Signed> root_of(roots, runtime_, 256);
    for (std::uint64_t id = first; id < std::min(first + block_size_, parents.size()); ++id) {
      const Signed parent = parent_of[parents.size() - 1 - id];
      roots.push_back(parent.id() >= first ? parent : root_of[parent.id()] ^ parent.flipped());
    }
    roots.close();
    runtime_.monitor.advance(0);
  }
}

}  // namespace pointsweep::orientation
