#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "core/system/memory.h"
#include "pointsweep/geometry.h"

namespace pointsweep::job {

/// Boxes around runs of boxes, which serves where near ones follow each other. Level 0 has the boxes
/// themselves, and the last level one around all.
class BoxTree {
 public:
  static constexpr std::size_t fan_out = 4;

  /// All start empty.
  BoxTree(std::size_t count, Charge charge) {
    levels_.emplace_back(count + 1, Box(), charge);
    while (levels_.back().size() > 1)
      levels_.emplace_back((levels_.back().size() + fan_out - 1) / fan_out, Box(), charge);
  }

  std::size_t top() const { return levels_.size() - 1; }
  const Buffer<Box>& level(std::size_t number) const { return levels_[number]; }

  void add(std::size_t leaf, const Box& box) {
    for (Buffer<Box>& boxes : levels_) {
      boxes[leaf].add(box);
      leaf /= fan_out;
    }
  }

  void replace(std::size_t leaf, const Box& box) {
    levels_[0][leaf] = box;
    for (std::size_t number = 1; number < levels_.size(); ++number) {
      leaf /= fan_out;
      Box all;
      for (std::size_t at = leaf * fan_out; at < children_end(number, leaf); ++at)
        all.add(levels_[number - 1][at]);
      levels_[number][leaf] = all;
    }
  }

  /// Calls `visit(leaf)` for the boxes within `distance` of `box`.
  template <class Visit>
  void visit_within(const Box& box, double distance, const Visit& visit) const {
    const auto descend = [&](const auto& self, std::size_t number, std::size_t node) -> void {
      const Box& own = levels_[number][node];
      if (own.empty() || squared_gap(own, box) > distance * distance) return;
      if (number == 0) return visit(node);
      for (std::size_t child = node * fan_out; child < children_end(number, node); ++child)
        self(self, number - 1, child);
    };
    descend(descend, top(), 0);
  }

  std::size_t children_end(std::size_t number, std::size_t node) const {
    return std::min((node + 1) * fan_out, levels_[number - 1].size());
  }

 private:
  std::vector<Buffer<Box>> levels_;
};

}  // namespace pointsweep::job
