#include "pointsweep/kd_tree.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "core/kd_tree/kd_splitter.h"
#include "pointsweep/error.h"

namespace pointsweep {
namespace {

using Neighbor = KdTree::Neighbor;
/// A node's number, after a rank that none of its points comes before. The rank's index is what keeps
/// a pile of duplicates from being searched to its end.
using Subtree = std::pair<Neighbor, std::size_t>;

constexpr std::uint64_t no_index = ~std::uint64_t{0};

/// Takes the subtrees that were put off in the reverse order.
class DepthFirst {
 public:
  void put_off(const Subtree& subtree) { stack_[size_++] = {subtree.first, subtree.second}; }
  bool has_next() const { return size_ > 0; }
  Subtree take_next() {
    --size_;
    return {stack_[size_].rank, stack_[size_].node};
  }

 private:
  struct Entry {  // Unlike a pair, it is not zeroed for every query.
    Neighbor rank;
    std::size_t node;
  };
  std::array<Entry, KdSplitter::greatest_depth + 1> stack_;
  std::size_t size_ = 0;
};

struct NearFirst {
  Vec3 place;
  double of(const Vec3& point) const { return squared_distance(point, place); }
  double of(const Box& box) const { return squared_gap(box, {place, place}); }
};

struct FarFirst {
  Vec3 place;
  double of(const Vec3& point) const { return -squared_distance(point, place); }
  double of(const Box& box) const { return -squared_span(box, {place, place}); }
};

/// Finds the `k` points of least rank, up to a limit on the rank.
template <class Ranking>
class BestPoints : public DepthFirst {
 public:
  BestPoints(Ranking ranking, std::size_t k, double limit, double slack, std::vector<Neighbor>& found)
      : ranking_(ranking), k_(k), slack_(slack), bound_{limit, no_index}, found_(found) {}

  double rank(const Box& box) const { return ranking_.of(box); }

  bool wants(Neighbor rank) const {
    if (found_.size() == k_) rank.squared_distance *= slack_;
    return rank < bound_;
  }

  void examine(const Vec3& position, std::uint64_t index) {
    const Neighbor point{ranking_.of(position), index};
    if (!(point < bound_)) return;
    k_ <= short_list ? insert_in_order(point) : insert_in_heap(point);
  }

  void finish() {
    if (k_ > short_list) std::sort(found_.begin(), found_.end());
  }

 private:
  static constexpr std::size_t short_list = 64;

  void insert_in_order(const Neighbor& point) {
    if (found_.size() < k_) found_.push_back(point);
    std::size_t at = found_.size() - 1;
    for (; at > 0 && point < found_[at - 1]; --at) found_[at] = found_[at - 1];
    found_[at] = point;
    if (found_.size() == k_) bound_ = found_.back();
  }

  void insert_in_heap(const Neighbor& point) {
    if (found_.size() < k_) {
      found_.push_back(point);
      if (found_.size() < k_) return;
      std::make_heap(found_.begin(), found_.end());
    } else {
      std::pop_heap(found_.begin(), found_.end());
      found_.back() = point;
      std::push_heap(found_.begin(), found_.end());
    }
    bound_ = found_.front();
  }

  Ranking ranking_;
  std::size_t k_;
  double slack_;    // Multiplies a subtree's rank once there are k points.
  Neighbor bound_;  // Only what comes before this is of use.
  std::vector<Neighbor>& found_;
};

class PointsInBox : public DepthFirst {
 public:
  PointsInBox(const Box& range, std::vector<std::uint64_t>& found) : range_(range), found_(found) {}

  double rank(const Box& box) const { return touches(box) ? 0 : 1; }
  static bool wants(const Neighbor& rank) { return rank.squared_distance == 0; }
  void examine(const Vec3& position, std::uint64_t index) {
    if (touches({position, position})) found_.push_back(index);
  }

 private:
  bool touches(const Box& box) const {
    return box.lo.x <= range_.hi.x && box.lo.y <= range_.hi.y && box.lo.z <= range_.hi.z &&
           box.hi.x >= range_.lo.x && box.hi.y >= range_.lo.y && box.hi.z >= range_.lo.z;
  }

  Box range_;
  std::vector<std::uint64_t>& found_;
};

constexpr auto later = [](const auto& a, const auto& b) { return b < a; };

template <class T>
void push_least_first(std::vector<T>& heap, const T& value) {
  heap.push_back(value);
  std::push_heap(heap.begin(), heap.end(), later);
}

template <class T>
T pop_least(std::vector<T>& heap) {
  std::pop_heap(heap.begin(), heap.end(), later);
  const T least = heap.back();
  heap.pop_back();
  return least;
}

}  // namespace

struct KdTree::Builder {
  void build(std::size_t number, const KdCell& cell) {
    Node node{cell.bounds, 0, cell.first, cell.size()};
    if (cell.size() <= leaf_points) {
      node.least_index = std::ranges::min(std::span(tree.indices_).subspan(cell.first, cell.size()));
      tree.depth_ = std::max(tree.depth_, cell.depth);
    } else {
      node.first = tree.nodes_.size();
      node.count = 0;
      tree.nodes_.resize(node.first + 2);
      const std::array<KdCell, 2> halves = splitter.split(cell);
      build(node.first, halves[0]);
      build(node.first + 1, halves[1]);
      node.least_index =
          std::min(tree.nodes_[node.first].least_index, tree.nodes_[node.first + 1].least_index);
    }
    tree.nodes_[number] = node;
  }

  KdTree& tree;
  KdSplitter splitter;
  std::size_t leaf_points;
};

KdTree::KdTree(std::span<const Vec3> points, SplitRule rule, std::size_t leaf_points)
    : positions_(points.begin(), points.end()), indices_(points.size()) {
  if (leaf_points == 0) throw UsageError("a kd-tree's leaves must hold 1 point or more");
  std::iota(indices_.begin(), indices_.end(), std::uint64_t{0});
  Builder builder{*this, KdSplitter(positions_, indices_, rule), leaf_points};
  const KdCell root = builder.splitter.root();
  if (root.size() > 0) {
    nodes_.resize(1);
    builder.build(0, root);
  }
  positions_.resize(root.size());
  indices_.resize(root.size());
}

/// The one traversal: from a subtree down to its most promising leaf, putting the other children off.
/// A search ranks boxes, says which ranks it still wants, and picks the subtree to go on with.
template <class Search>
std::uint64_t KdTree::traverse(Search& search) const {
  const auto ranked = [&](std::size_t node) {
    return Subtree{{search.rank(nodes_[node].box), nodes_[node].least_index}, node};
  };
  std::uint64_t examined = 0;
  while (search.has_next()) {
    for (Subtree subtree = search.take_next(); search.wants(subtree.first);) {
      const Node& node = nodes_[subtree.second];
      if (node.count > 0) {
        for (std::size_t i = node.first; i < node.first + node.count; ++i)
          search.examine(positions_[i], indices_[i]);
        examined += node.count;
        break;
      }
      subtree = ranked(node.first);
      Subtree other = ranked(node.first + 1);
      if (other.first < subtree.first) std::swap(subtree, other);
      search.put_off(other);
    }
  }
  return examined;
}

template <class Search>
std::uint64_t KdTree::traverse_from_root(Search& search) const {
  if (!nodes_.empty()) search.put_off({{search.rank(nodes_[0].box), nodes_[0].least_index}, 0});
  return traverse(search);
}

std::uint64_t KdTree::nearest(const Vec3& place, const Query& query, std::vector<Neighbor>& found) const {
  if (!(query.radius >= 0 && query.epsilon >= 0))
    throw UsageError("a query's radius and epsilon must be 0 or more");
  found.clear();
  if (query.k == 0 || !is_finite(place)) return 0;
  const double slack =
      std::min((1 + query.epsilon) * (1 + query.epsilon), std::numeric_limits<double>::max());
  BestPoints search(NearFirst{place}, query.k, query.radius * query.radius, slack, found);
  const std::uint64_t examined = traverse_from_root(search);
  search.finish();
  return examined;
}

std::uint64_t KdTree::farthest(const Vec3& place, std::size_t k, std::vector<Neighbor>& found) const {
  found.clear();
  if (k == 0 || !is_finite(place)) return 0;
  BestPoints search(FarFirst{place}, k, infinity, 1, found);
  const std::uint64_t examined = traverse_from_root(search);
  search.finish();
  for (Neighbor& neighbor : found) neighbor.squared_distance = -neighbor.squared_distance;
  return examined;
}

std::uint64_t KdTree::in_box(const Box& box, std::vector<std::uint64_t>& found) const {
  found.clear();
  PointsInBox search(box, found);
  const std::uint64_t examined = traverse_from_root(search);
  std::sort(found.begin(), found.end());
  return examined;
}

/// Goes on, nearest subtree first, until no subtree can hold a point before the nearest one waiting.
struct KdTree::Cursor::Search {
  double rank(const Box& box) const { return NearFirst{cursor.place_}.of(box); }
  static bool wants(const Neighbor&) { return true; }
  void examine(const Vec3& position, std::uint64_t index) {
    push_least_first(cursor.points_, {squared_distance(position, cursor.place_), index});
  }
  void put_off(const Subtree& subtree) { push_least_first(cursor.subtrees_, subtree); }
  bool has_next() const {
    return !cursor.subtrees_.empty() &&
           (cursor.points_.empty() || cursor.subtrees_.front().first < cursor.points_.front());
  }
  Subtree take_next() { return pop_least(cursor.subtrees_); }

  Cursor& cursor;
};

KdTree::Cursor::Cursor(const KdTree& tree, const Vec3& place) : tree_(&tree), place_(place) {
  Search search{*this};
  if (is_finite(place)) tree.traverse_from_root(search);
}

std::optional<Neighbor> KdTree::Cursor::next() {
  Search search{*this};
  tree_->traverse(search);
  if (points_.empty()) return std::nullopt;
  return pop_least(points_);
}

}  // namespace pointsweep
