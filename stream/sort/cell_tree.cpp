#include "stream/sort/cell_tree.h"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <cmath>

#include "core/base/hash.h"
#include "core/system/trace.h"

namespace pointsweep {
namespace {

constexpr std::size_t index_axis = 3;

SortKey key_of(const Vec3& p, std::uint64_t index) {
  return {p.x, p.y, p.z, static_cast<double>(static_cast<std::int64_t>(index))};
}

Vec3 position_of(const SortKey& key) {
  return {key[0], key[1], key[2]};
}

Box box_of(std::span<const SortKey> sample) {
  Box box;
  for (const SortKey& key : sample) box.add(position_of(key));
  return box;
}

/// The axis of the widest spread, judged without the strays if they leave any spread.
std::size_t widest_axis(std::span<const SortKey> sample) {
  constexpr std::size_t most = 64;
  const std::size_t count = std::min(most, sample.size());
  Box bulk;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    std::array<double, most> values{};
    for (std::size_t i = 0; i < count; ++i) values[i] = sample[i * sample.size() / count][axis];
    std::sort(values.begin(), values.begin() + count);
    bulk.lo[axis] = values[count / 16];
    bulk.hi[axis] = values[count - 1 - count / 16];
  }
  if (bulk.lo == bulk.hi) bulk = box_of(sample);
  return bulk.lo == bulk.hi ? index_axis : bulk.widest_axis();
}

struct Cut {
  std::size_t axis;
  double value;
  std::size_t below;  ///< How many keys are at most `value`; never none or all.
};

/// Partitions two or more keys as near to `rank` as equal coordinates allow.
Cut cut_near(std::span<SortKey> sample, std::size_t rank) {
  const std::size_t axis = widest_axis(sample);
  const auto along = [axis](const SortKey& key) { return key[axis]; };
  std::ranges::nth_element(sample, sample.begin() + rank, {}, along);
  const double pivot = sample[rank][axis];
  const auto count_first = [&](auto first, auto last, auto comes_first) {
    return static_cast<std::size_t>(std::partition(first, last, comes_first) - sample.begin());
  };
  const auto middle = sample.begin() + rank;
  const std::size_t less =
      count_first(sample.begin(), middle, [&](const SortKey& key) { return key[axis] < pivot; });
  const std::size_t up_to =
      count_first(middle, sample.end(), [&](const SortKey& key) { return key[axis] == pivot; });
  if (less == 0 || (up_to < sample.size() && up_to - rank < rank - less)) return {axis, pivot, up_to};
  return {axis, std::nextafter(pivot, -infinity), less};
}

/// Where a cell starts and ends along each axis, with its count as a change of the cross-section.
using Events = std::array<std::vector<std::pair<double, std::ptrdiff_t>>, 3>;

void add_cells(std::span<SortKey> sample, Events& events) {
  if (sample.size() > 16) {
    const std::size_t below = cut_near(sample, sample.size() / 2).below;
    add_cells(sample.first(below), events);
    add_cells(sample.subspan(below), events);
    return;
  }
  const Box box = box_of(sample);
  for (std::size_t axis = 0; axis < 3; ++axis) {
    events[axis].emplace_back(box.lo[axis], std::ssize(sample));
    events[axis].emplace_back(std::nextafter(box.hi[axis], infinity), -std::ssize(sample));
  }
}

}  // namespace

Buffer<SortKey> draw_sample(const RecordSource& source, const PointLayout& layout, std::size_t count,
                            Runtime& runtime) {
  const std::uint64_t size = source.size();
  count = std::min<std::uint64_t>(count, size);
  Buffer<SortKey> sample(count, runtime.charge("the sort's sample"));
  const trace::Loop loop("sample");
  tbb::parallel_for(tbb::blocked_range<std::size_t>(0, count, 64), [&](const auto& range) {
    const trace::Task task(loop);
    std::vector<std::byte> record(source.record_bytes());
    const auto start_of = [&](std::size_t i) { return size / count * i + size % count * i / count; };
    for (std::size_t i = range.begin(); i < range.end(); ++i) {
      source.read(start_of(i) + scramble(i) % (start_of(i + 1) - start_of(i)), record);
      sample[i] = key_of(layout.position(record.data()), layout.index(record.data()));
      if (i % 64 == 0) runtime.monitor.advance(0);
    }
  });
  std::erase_if(sample, [](const SortKey& key) { return !is_finite(position_of(key)); });
  return sample;
}

std::size_t thinnest_axis(std::span<SortKey> sample) {
  Events events;
  add_cells(sample, events);
  std::array<std::ptrdiff_t, 3> thickest{};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    std::ranges::sort(events[axis]);
    std::ptrdiff_t thickness = 0;
    for (const auto& event : events[axis])
      thickest[axis] = std::max(thickest[axis], thickness += event.second);
  }
  return static_cast<std::size_t>(std::ranges::min_element(thickest) - thickest.begin());
}

CellTree::CellTree(std::span<SortKey> sample, std::uint32_t cells) : nodes_(1) {
  build(0, sample, std::max(1.0, static_cast<double>(sample.size()) / cells));
}

void CellTree::build(std::uint32_t node, std::span<SortKey> sample, double share) {
  const auto cells = static_cast<std::size_t>(std::lround(static_cast<double>(sample.size()) / share));
  if (cells < 2) {
    nodes_[node] = {infinity, static_cast<std::uint16_t>(node), 0, 0, static_cast<std::uint16_t>(cells_++)};
    return;
  }
  const Cut cut = cut_near(sample, sample.size() * (cells / 2) / cells);
  const auto next = static_cast<std::uint16_t>(nodes_.size());
  nodes_.resize(next + 2);
  build(next, sample.first(cut.below), share);
  build(next + 1, sample.subspan(cut.below), share);
  const std::uint16_t height = std::max(nodes_[next].height, nodes_[next + 1].height) + 1;
  nodes_[node] = {cut.value, next, static_cast<std::uint16_t>(cut.axis), height, 0};
}

// In a scan's own order the records of a group lie close together, and their box does most of the way for
// them.
void CellTree::classify(const std::byte* records, const PointLayout& layout,
                        std::span<std::uint32_t> cells) const {
  constexpr std::size_t group = 128;
  const std::size_t bytes = layout.record_bytes();
  std::array<SortKey, group> keys{};
  std::array<std::uint32_t, group> found;
  std::uint32_t start = 0;
  with_coding(layout, [&]<class Coding>(Coding coding) {
    for (std::size_t first = 0; first < cells.size(); first += group) {
      const std::size_t count = std::min(group, cells.size() - first);
      const std::byte* record = records + first * bytes;
      for (std::size_t i = 0; i < count; ++i)
        keys[i] = key_of(coding.position(record + i * bytes), Coding::index(record + i * bytes));
      // A shuffled input seldom becomes orderly.
      if (start != 0 || first % (8 * group) == 0) start = node_around(box_of(std::span(keys).first(count)));
      for (std::size_t i = 0; i < count; i += abreast) descend(start, &keys[i], &found[i]);
      for (std::size_t i = 0; i < count; ++i)
        cells[first + i] = Coding::is_point(record + i * bytes) ? found[i] : cells_;
    }
  });
}

// They go a level at a time, so that no branch depends on them and none waits for its own last step.
void CellTree::descend(std::uint32_t start, const SortKey* keys, std::uint32_t* cells) const {
  const Node* nodes = nodes_.data();
  std::array<std::size_t, abreast> at;
  at.fill(start);
  for (std::uint32_t level = nodes[start].height; level > 0; --level) {
#pragma GCC unroll 8
    for (std::size_t i = 0; i < abreast; ++i) {
      const Node& node = nodes[at[i]];
      at[i] = std::size_t{node.next} + (keys[i][node.axis] > node.value ? 1 : 0);
    }
  }
#pragma GCC unroll 8
  for (std::size_t i = 0; i < abreast; ++i) cells[i] = nodes[at[i]].cell;
}

std::uint32_t CellTree::node_around(const Box& box) const {
  for (std::uint32_t number = 0;;) {
    const Node& node = nodes_[number];
    if (node.height == 0 || node.axis == index_axis) return number;
    const bool is_above = box.lo[node.axis] > node.value;
    if (!is_above && !(box.hi[node.axis] <= node.value)) return number;
    number = node.next + (is_above ? 1 : 0);
  }
}

}  // namespace pointsweep
