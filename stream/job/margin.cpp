#include "stream/job/margin.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

namespace pointsweep::job {
namespace {

constexpr double farthest = std::numeric_limits<double>::max();
constexpr std::uint32_t few_rows = 64;

double width_of(const Box& box) {
  return box.extent()[box.widest_axis()];
}

/// How far a point lies within the box in plan; negative if it lies outside.
double depth_in(const Box& box, const Vec3& p) {
  return std::min(std::min(p.x - box.lo.x, box.hi.x - p.x), std::min(p.y - box.lo.y, box.hi.y - p.y));
}

double depth_in(const Box& box, const Box& inner) {
  return std::min(depth_in(box, inner.lo), depth_in(box, inner.hi));
}

}  // namespace

Margin::Margin(Stock& stock, const Span& span, const Catalog& catalog, Runtime& runtime)
    : stock_(stock),
      span_(span),
      catalog_(catalog),
      runtime_(runtime),
      whole_(stock.charge()),
      awaited_(stock.charge()) {}

double Margin::rounding_at(const Box& box) const {
  return 1e-13 * (catalog_.magnitude + std::max(norm(box.lo), norm(box.hi)));
}

/// The usual distance between the points around these blocks, were they on a surface.
double Margin::spacing_around(const Addresses& blocks) {
  std::vector<double> spacings;
  for (std::size_t at = 0; at < blocks.size(); at += blocks.size() / 32 + 1) {
    const Block& block = stock_[blocks[at]];
    if (block.rows < few_rows || block.box.empty()) continue;
    const double width = width_of(block.box);
    double rows = 0;
    stock_.visit_near(block.box, [&](BlockAddress near, double distance) {
      rows += distance <= width / 2 ? stock_[near].rows : 0;
      return distance <= width / 2 && rows < 1e7;
    });
    spacings.push_back(2.5 * width / std::sqrt(rows));
  }
  std::ranges::sort(spacings);
  return spacings.empty() ? 0 : spacings[spacings.size() / 2];
}

Margin::Addresses Margin::take(const Addresses& wanted, const Box& territory) {
  whole_.clear();
  Addresses blocks = ++round_ == 0 ? take_rectangle(wanted, territory) : take_blocks(wanted);
  std::ranges::sort(whole_);
  return blocks;
}

Margin::Addresses Margin::take_rectangle(const Addresses& wanted, const Box& territory) {
  if (wanted.empty()) return wanted;
  double rows = 0;
  for (const BlockAddress address : wanted) rows += stock_[address].rows;
  // In a volume, such as a forest, the sparsest points look many times further than the spacing suggests. A
  // large shard can allow for that, since a margin of a 25th of its side costs less than another round.
  const double spacings = std::clamp(std::sqrt(rows) / 25, span_.spacings + 3, 5 * span_.spacings + 3);
  width_ = spacings * spacing_around(wanted) + span_.length;
  rectangle_ = grown(territory, width_);
  const auto may_touch = [&](const Box& box) { return touch(with_rounding(box), rectangle_); };
  Addresses blocks = stock_.find([&](const PieceEntry& piece) { return may_touch(piece.box); },
                                 [&](const Block& block) { return may_touch(block.box); });
  for (const BlockAddress address : blocks) {
    const Box& box = stock_[address].box;
    if (depth_in(rectangle_, box) < rounding_at(box)) continue;
    whole_.push_back(address);
    stock_.take(address);
  }
  for (const BlockAddress address : wanted) {
    if (!may_touch(stock_[address].box)) blocks.push_back(address);
  }
  return blocks;
}

void Margin::take_near(const Box& box, double limit) {
  const std::size_t first = whole_.size();
  stock_.visit_near(box, [&](BlockAddress near, double distance) {
    if (distance <= limit) whole_.push_back(near);
    return distance <= limit;
  });
  for (const BlockAddress address : std::span(whole_).subspan(first)) stock_.take(address);
  runtime_.monitor.advance(0);
}

/// Each block also gets a number of the nearest rows, however far those are.
Margin::Addresses Margin::take_blocks(const Addresses& wanted) {
  const double width = std::pow(1.5, round_) * width_ * 0.8;
  const double least_rows = 256 * std::pow(4.0, round_);
  whole_ = wanted;
  for (const BlockAddress address : wanted) stock_.take(address);
  Buffer<double> widths(wanted.size(), width, stock_.charge());
  for (std::size_t at = 0; at < wanted.size(); ++at) {
    double rows = 0;
    stock_.visit_near(stock_[wanted[at]].box, [&](BlockAddress near, double distance) {
      widths[at] = std::max({width, distance, std::min(radii_[wanted[at]] + width / 4, distance + width)});
      return (rows += stock_[near].rows) < least_rows;
    });
    runtime_.monitor.advance(0);
  }
  for (std::size_t at = 0; at < wanted.size(); ++at) {
    if (!stock_[wanted[at]].box.empty()) take_near(stock_[wanted[at]].box, widths[at]);
  }
  for (const Sender& sender : awaited_) {
    const auto may_hear = [&](BlockAddress address) { return sender.may_reach(stock_[address].box); };
    // A range is a generous bound.
    if (std::ranges::any_of(wanted, may_hear))
      take_near(sender.box, std::min(1.0, 0.25 * round_) * sender.range);
  }
  return whole_;
}

void Margin::note(const Sender& sender) {
  if (sender.is_awaited != 0 && sender.range < infinity) awaited_.push_back(sender);
}

void Margin::put_back() {
  for (const BlockAddress address : whole_) stock_.put_back(address);
}

double Margin::lessened(double distance, const Box& box) const {
  return distance == infinity ? infinity : std::max(0.0, distance * (1 - 1e-9) - 2 * rounding_at(box));
}

std::optional<double> Margin::inner_clearance(const Block& block) const {
  if (round_ > 0 || block.box.empty() || block.rows < few_rows || block.candidates < block.rows)
    return std::nullopt;
  const double depth = lessened(std::min(depth_in(rectangle_, block.box), farthest), block.box);
  return depth > 2 * width_ + width_of(block.box) ? std::optional(depth) : std::nullopt;
}

void Margin::measure(const Block& block, const BlockPositions& positions, std::span<double> clearances) {
  if (block.box.empty()) return std::ranges::fill(clearances, infinity), void();
  round_ == 0 ? measure_in_rectangle(block, positions, clearances)
              : measure_among_blocks(block, positions, clearances);
}

void Margin::measure_in_rectangle(const Block& block, const BlockPositions& positions,
                                  std::span<double> clearances) {
  // Sparse points look far, and beyond the rectangle there may be nothing for a long way.
  double nearest = 0;
  if (block.rows < few_rows) {
    nearest = infinity;
    stock_.visit_near(block.box, [&](BlockAddress, double distance) {
      nearest = lessened(std::min(distance, farthest), block.box);
      return false;
    });
  }
  for (std::size_t i = 0; i < block.rows; ++i) {
    const double depth = is_finite(positions[i]) ? depth_in(rectangle_, positions[i]) : 0;
    clearances[i] = depth < 0 ? -1 : std::max(nearest, std::min(depth, farthest) * (1 - 1e-9));
  }
}

void Margin::measure_among_blocks(const Block& block, const BlockPositions& positions,
                                  std::span<double> clearances) {
  constexpr std::size_t most_near = 16;
  const double width = width_of(block.box);
  std::vector<std::pair<Box, double>> near;  // With their distances.
  double nearest = infinity;
  double rest = infinity;  // The distance of those that are not in `near`.
  stock_.visit_near(block.box, [&](BlockAddress address, double distance) {
    distance = std::min(distance, farthest);
    nearest = std::min(nearest, distance);
    const bool counts = near.size() < most_near && nearest < 2 * width && distance <= nearest + width;
    counts ? near.push_back({stock_[address].box, distance}) : void(rest = distance);
    return counts;
  });
  const double slack = 2 * rounding_at(block.box);
  std::ranges::fill(clearances, lessened(nearest, block.box));
  if (near.empty()) return;
  for (std::size_t i = 0; i < block.rows; ++i) {
    if (!is_finite(positions[i])) continue;
    double least = std::min(rest * rest, farthest);
    for (const auto& [box, gap] : near) {
      if (gap * gap >= least) break;
      least = std::min(least, squared_gap(box, {positions[i], positions[i]}));
    }
    clearances[i] = std::max(0.0, std::sqrt(least) * (1 - 1e-9) - slack);
  }
}

Buffer<Box> Margin::missing_within(const Box& box) {
  const auto loosened = [&](const Box& own) { return own.empty() ? own : grown(own, 4 * rounding_at(own)); };
  Buffer<Box> boxes(stock_.charge());
  for (const BlockAddress address :
       stock_.find([&](const PieceEntry& piece) { return touch(loosened(piece.box), box); },
                   [&](const Block& block) { return touch(loosened(block.box), box); })) {
    if (!std::ranges::binary_search(whole_, address)) boxes.push_back(loosened(stock_[address].box));
  }
  return boxes;
}

double Margin::range_of(const Box& box, std::uint32_t k) {
  // Of the blocks that touch it, those with the least span count first.
  std::vector<std::pair<double, std::uint32_t>> near;
  std::uint64_t count = 0;
  stock_.visit_near(box, [&](BlockAddress address, double distance) {
    if (count > k && (distance > 0 || near.size() >= 32)) return false;
    const Block& block = stock_[address];
    counted_.add(block.box);
    count += near.emplace_back(squared_span(box, block.box), block.candidates).second;
    return true;
  });
  std::ranges::sort(near);
  count = 0;
  for (const auto& [span, candidates] : near) {
    if ((count += candidates) > k) return std::sqrt(span) * (1 + 1e-9) + 4 * rounding_at(box);
  }
  return infinity;
}

}  // namespace pointsweep::job
