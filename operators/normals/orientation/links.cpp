#include "operators/normals/orientation/links.h"

#include <algorithm>
#include <bit>

#include "core/base/hash.h"
#include "operators/normals/orientation/fragments.h"

namespace pointsweep::orientation {

std::span<const Link> LinkFinder::find(const Batch& batch, const Graph& graph, const Signed* labels) {
  links_.clear();
  std::size_t crowd = 2 * remembered;
  for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
    if (!graph.has_normal(i)) continue;
    const Signed own = labels[i];
    const std::span<const std::uint32_t> neighbors = batch.neighbors(i);
    const std::size_t far_step = (neighbors.size() - 1) / near_count;
    for (std::size_t at = 0; at < neighbors.size(); at += at < near_count ? 1 : far_step) {
      const std::uint32_t j = neighbors[at];
      if (labels[j].id() == own.id()) continue;
      const Weight weight = graph.weigh(i, j);
      if (weight == Graph::no_edge) continue;
      const Signed low = Signed::of(std::min(own.id(), labels[j].id()), weight.flips());
      offer({graph.rank(weight, i, j), std::max(own.id(), labels[j].id()),
             low ^ own.flipped() ^ labels[j].flipped()});
    }
    if (links_.size() < crowd) continue;
    drop_cycles();
    crowd = std::max(crowd, links_.size() + remembered);
  }
  drop_cycles();
  return links_;
}

/// Most edges repeat a pair of fragments, and only the lightest counts. Repeats that slip by are cycles.
void LinkFinder::offer(const Link& link) {
  std::uint32_t& at = latest_[(link.from * 37 + link.to.id()) % remembered];
  if (at >= links_.size() || links_[at].from != link.from || links_[at].to.id() != link.to.id()) {
    at = static_cast<std::uint32_t>(links_.size());
    links_.push_back(link);
  } else if (link.rank < links_[at].rank) {
    links_[at] = link;
  }
}

/// Drops each link that is the heaviest of a cycle.
void LinkFinder::drop_cycles() {
  std::ranges::sort(links_, {}, &Link::rank);
  fragments_.assign(std::bit_ceil(2 * links_.size() + 1), no_fragment);
  sets_.reset(0, fragments_.size());
  std::size_t kept = 0;
  for (const Link& link : links_) {
    const Signed a = root_of(link.from);
    const Signed b = root_of(link.to.id());
    if (a.id() == b.id()) continue;
    sets_.attach(a.id(), b);
    links_[kept++] = link;
  }
  links_.resize(kept);
}

Signed LinkFinder::root_of(std::uint64_t fragment) {
  const std::size_t mask = fragments_.size() - 1;
  std::size_t slot = scramble(fragment) & mask;
  while (fragments_[slot] != fragment && fragments_[slot] != no_fragment) slot = (slot + 1) & mask;
  fragments_[slot] = fragment;
  return sets_.find(slot);
}

}  // namespace pointsweep::orientation
