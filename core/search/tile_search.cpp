#include "core/search/tile_search.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numbers>

namespace pointsweep {
namespace {

constexpr const char* purpose = "the neighbour search";
constexpr std::size_t usual_batch_entries = 1 << 17;
constexpr std::size_t halo_points = 1 << 14;
constexpr int most_rounds = 5;
/// So few queries are not worth widening the locality for.
constexpr std::size_t few_queries = 3;
/// What one entry of a very long list costs a thread, in the kernel, the locality and the passes.
constexpr std::uint64_t bytes_per_long_entry = 1024;

std::uint64_t longest_list(const MemoryBudget& memory) {
  return memory.working_share() * 3 / 4 / bytes_per_long_entry;
}

/// A bound for every place in the cloud. Where a close one would take long to find, it is all points.
std::uint64_t most_points_within(const TileDirectory& directory, double radius) {
  constexpr std::uint64_t most_visits = 20'000'000;
  std::uint64_t visits = 0;
  std::uint64_t most = 0;
  std::uint64_t all = 0;
  for (std::uint32_t tile = 0; tile < directory.size(); ++tile) {
    all += directory[tile].count;
    if (visits > most_visits) continue;
    std::uint64_t near = 0;
    directory.for_each_near(directory[tile].box, radius * radius, [&](std::uint32_t other) {
      near += directory[other].count;
      ++visits;
      return true;
    });
    most = std::max(most, near);
  }
  return visits > most_visits ? all : most;
}

}  // namespace

LongListTurn wait_for_long_list_turn() {
  static std::recursive_mutex turn;
  return LongListTurn(turn);
}

TileSearch::TileSearch(const TileSource& source, const Neighborhood& neighborhood, Runtime& runtime)
    : source_(source),
      runtime_(runtime),
      neighborhood_(neighborhood),
      batch_entries_(runtime.tuning.batch_entries > 0 ? runtime.tuning.batch_entries : usual_batch_entries),
      k_(neighborhood.k > 0 ? neighborhood.k : 32),
      locality_(source, runtime.charge(purpose)),
      point_search_(source, locality_, runtime.charge(purpose)),
      scratch_(runtime.charge(purpose)),
      starts_(runtime.charge(purpose)),
      entries_(runtime.charge(purpose)),
      remembered_(runtime.charge(purpose)) {
  ensure(neighborhood.k > 0 || neighborhood.radius < infinity, "a neighbourhood has no limit");
}

void TileSearch::focus_on(const Box& box) {
  locality_.focus_on(box);
  remembered_place_.reset();
}

bool TileSearch::is_wanted(std::uint32_t slot) const {
  return std::ranges::all_of(masks_, [slot](const std::uint8_t* mask) { return mask[slot] != 0; });
}

void TileSearch::search(std::uint32_t tile, const Consume& consume,
                        std::span<const std::uint8_t* const> masks) {
  const Tile& info = source_.directory()[tile];
  masks_ = masks;
  locality_.reset(tile, halo_points + 2 * std::size_t{k_});
  remembered_place_.reset();
  info.is_guest ? search_guests(consume) : search_leaves(locality_.own_leaves(), info.box, consume);
}

/// Sparse guests span more neighbours than a halo holds, so they are taken a few leaves at a time.
void TileSearch::search_guests(const Consume& consume) {
  std::span<const Leaf> rest = locality_.own_leaves();
  for (std::size_t count = rest.size(); !rest.empty(); rest = rest.subspan(count)) {
    count = std::min(count, rest.size());
    probe(rest[0]);
    Box box;
    for (;; count = (count + 1) / 2) {
      box = {};
      for (const Leaf& leaf : rest.first(count)) box.add(leaf.box);
      focus_on(box);
      if (count == 1 || is_far_ || locality_.cover(std::min(neighborhood_.radius, 1.35 * reach_for(guess_))))
        break;
    }
    search_leaves(rest.first(count), box, consume);
  }
}

void TileSearch::probe(const Leaf& leaf) {
  const double squared_radius = neighborhood_.radius * neighborhood_.radius;
  wants_probe_ = is_far_ = false;
  guess_ = least_guess_ = squared_radius;
  if (neighborhood_.k == 0) return;
  const std::size_t count = std::max(k_, 8U);
  const auto found = point_search_.nearest(locality_.positions()[leaf.slots.first], count, squared_radius);
  if (found.size() < count) {
    is_far_ = !(squared_radius < infinity);
    return;
  }
  // On a surface, each further neighbour adds about so much to the squared distance.
  const double nearest = found.front().squared_distance;
  const double step = (found.back().squared_distance - nearest) / static_cast<double>(count - 1);
  guess_ = nearest + step * k_;
  least_guess_ = step / 4;
  is_far_ = !(std::pow(reach_for(guess_), 2) - nearest < step * (300 + 6 * k_));
}

void TileSearch::search_leaves(std::span<const Leaf> leaves, const Box& focus, const Consume& consume) {
  const std::uint32_t last = leaves.back().slots.first + leaves.back().slots.count;
  std::uint32_t first = leaves.front().slots.first;
  starts_.assign(1, 0);
  for (std::uint32_t next = first; next < last;) {
    const Leaf& leaf = leaves.front();
    const std::uint32_t leaf_end = leaf.slots.first + leaf.slots.count;
    const auto most =
        static_cast<std::uint32_t>(std::clamp<std::size_t>(halo_points / k_, 1, most_block_queries));
    next += append_lists(leaf, {next, std::min(leaf_end - next, most)});
    if (next == leaf_end) leaves = leaves.subspan(1);
    const bool is_overgrown = locality_.is_overgrown();
    if (next == first || (next < last && starts_.back() < batch_entries_ && !is_overgrown)) continue;
    consume({locality_, first, next, starts_, {entries_.data(), starts_.back()}});
    first = next;
    starts_.assign(1, 0);
    if (is_overgrown) focus_on(focus);
  }
}

/// Returns how many lists were appended: all, or none if the rows had to be lengthened.
std::uint32_t TileSearch::append_lists(const Leaf& leaf, SlotRange slots) {
  const std::size_t needed = starts_.back() + std::size_t{slots.count} * k_ + vector_slack;
  if (entries_.size() < needed) entries_.resize(needed);
  Rows rows{slots, &entries_[starts_.back()], {}};
  std::fill_n(rows.counts.begin(), slots.count, unresolved);
  for (std::uint32_t row = 0; !masks_.empty() && row < slots.count; ++row) {
    if (!is_wanted(slots.first + row)) rows.counts[row] = 0;
  }
  const bool is_pile = leaf.box.lo == leaf.box.hi && leaf.slots.count >= 8;
  if (!is_pile) fill_by_blocks(leaf, rows);
  for (std::uint32_t row = 0; row < slots.count; ++row) {
    if (rows.counts[row] == unresolved) fill_by_point(slots.first + row, rows);
    if (neighborhood_.k == 0 && rows.counts[row] == k_) {
      lengthen_rows(locality_.positions()[slots.first + row]);
      return 0;
    }
  }
  for (std::uint32_t row = 0; row < slots.count; ++row) {
    const std::uint32_t* list = rows.lists + std::size_t{row} * k_;
    std::uint32_t* packed = &entries_[starts_.back()];
    if (packed != list) std::memmove(packed, list, rows.counts[row] * sizeof *list);
    starts_.push_back(starts_.back() + rows.counts[row]);
  }
  return slots.count;
}

/// The k-th distance varies by about 1 / sqrt(k) from point to point.
double TileSearch::reach_for(double guess) const {
  return std::min(neighborhood_.radius, std::sqrt(guess * (1 + 2.7 / std::sqrt(k_))));
}

void TileSearch::fill_by_blocks(const Leaf& leaf, Rows& rows) {
  std::array<std::uint32_t, most_block_queries> queries;
  std::size_t asked = 0;
  for (std::uint32_t row = 0; row < rows.slots.count; ++row) {
    queries[asked] = rows.slots.first + row;
    asked += rows.counts[row] == unresolved ? 1 : 0;
  }
  if (asked == 0) return;
  std::span<std::uint32_t> pending(queries.data(), asked);
  const bool is_guest = locality_.is_guest();
  if (is_guest) {
    if (wants_probe_) probe(leaf);
    wants_probe_ = true;  // Unless this leaf goes well.
    if (is_far_) return;
  }
  const double radius = neighborhood_.radius;
  double guess = neighborhood_.k == 0 ? radius * radius
                 : is_guest           ? std::max(guess_, least_guess_)
                                      : guess_for(leaf);
  bool has_grown = false;
  for (int round = 0; round < most_rounds && guess > 0; ++round) {
    const double reach = reach_for(guess);
    BlockOutcome outcome{BlockOutcome::Status::crowded};
    if (cover(reach, pending.size())) {
      const Block block{pending,           k_, reach, reach == radius, rows.slots.first, rows.lists,
                        rows.counts.data()};
      outcome = search_block(locality_, block, scratch_);
    }
    distances_ += outcome.distances;
    if (outcome.status == BlockOutcome::Status::imprecise) return;
    if (outcome.status == BlockOutcome::Status::crowded) {
      if (has_grown || is_guest || neighborhood_.k == 0) return;
      guess /= 8;
      continue;
    }
    if (2 * std::size_t{outcome.full_lists} >= asked) learn(outcome);
    const auto is_resolved = [&](std::uint32_t query) {
      return rows.counts[query - rows.slots.first] != unresolved;
    };
    pending = {pending.begin(), std::remove_if(pending.begin(), pending.end(), is_resolved)};
    if (pending.empty()) {
      wants_probe_ = false;
      return;
    }
    guess *= has_grown ? 4 : 2.2;
    has_grown = true;
  }
}

bool TileSearch::cover(double reach, std::size_t queries) {
  if (locality_.covers(reach)) return true;
  if (queries <= few_queries && !locality_.covers(reach / 2) && !locality_.halo().empty()) return false;
  return locality_.cover(std::min(neighborhood_.radius, 2 * reach)) || locality_.cover(reach);
}

/// The recent leaves' figure, unless the leaf's own density plainly contradicts it.
double TileSearch::guess_for(const Leaf& leaf) const {
  if (leaf.slots.count < 8 && guess_ > 0) return guess_;
  const Vec3 e = leaf.box.extent();
  const double area = std::max({e.x * e.y, e.y * e.z, e.z * e.x});
  const double share = static_cast<double>(k_) / leaf.slots.count;
  const double as_surface = area * share / std::numbers::pi;
  const double as_line = dot(e, e) * share * share / 4;
  const double least = std::min(as_surface, as_line) / 3;
  const double most = std::max(as_surface, as_line) * 8;
  if (guess_ > least && guess_ < most) return guess_;
  return as_surface > as_line / 64 ? as_surface : as_line;
}

void TileSearch::learn(const BlockOutcome& outcome) {
  const double mean = outcome.summed_squared_radii / outcome.full_lists;
  if (mean > 0) guess_ = mean > guess_ / 2 && mean < guess_ * 2 ? 0.75 * guess_ + 0.25 * mean : mean;
}

void TileSearch::fill_by_point(std::uint32_t query, Rows& rows) {
  const Vec3 place = locality_.positions()[query];
  if (remembered_place_ != place) {
    remembered_.clear();
    const std::size_t count = std::size_t{k_} + (locality_.is_guest() ? 0 : 1);
    for (const auto& found :
         point_search_.nearest(place, count, neighborhood_.radius * neighborhood_.radius)) {
      remembered_.push_back(found.tile == locality_.tile()
                                ? found.slot
                                : locality_.add_point(found.tile, found.slot, found.position, found.index));
    }
    remembered_place_ = place;
  }
  const std::size_t row = query - rows.slots.first;
  std::uint32_t length = 0;
  for (const std::uint32_t point : remembered_) {
    if (point != query && length < k_) rows.lists[row * k_ + length++] = point;
  }
  rows.counts[row] = length;
}

void TileSearch::lengthen_rows(const Vec3& crowded) {
  const std::uint64_t longest = longest_list(runtime_.memory);
  if (k_ >= longest) refuse_radius(crowded);
  k_ = static_cast<std::uint32_t>(std::min<std::uint64_t>(2 * std::uint64_t{k_}, longest));
  // Together, the threads that lack the turn stay within a quarter of what its holder may take.
  if (!holds_turn() && std::uint64_t{k_} * (runtime_.threads - 1) > longest / 4)
    turn_ = wait_for_long_list_turn();
  remembered_place_.reset();
}

void TileSearch::refuse_radius(const Vec3& crowded) const {
  const std::uint64_t points = most_points_within(source_.directory(), neighborhood_.radius);
  const std::string what = fmt::format(
      "not enough memory for a radius of {} that holds up to {} points, and {} or more around ({}, {}, {})",
      neighborhood_.radius, points, k_, crowded.x, crowded.y, crowded.z);
  if (points > longest_list(MemoryBudget(unlimited_memory)))
    throw ResourceError(what + "; use a smaller radius, or add k where that is allowed");
  std::uint64_t cap = runtime_.memory.cap();
  while (longest_list(MemoryBudget(cap)) < points) cap += cap / 16;
  throw ResourceError(
      fmt::format("{}; use a smaller radius, add k where that is allowed, or use --memory {}M or more", what,
                  cap / mebibyte + 1));
}

}  // namespace pointsweep
