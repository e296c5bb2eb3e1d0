#include "operators/common/automatic_k.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstring>
#include <memory>
#include <optional>
#include <utility>

#include "core/base/hash.h"
#include "core/engine/proving.h"
#include "operators/common/messages.h"

// Among 16 points, heavy noise looks like foliage, and a large search for every such point would be slow. So
// a few scouts search widely, and call on the points around them only where a larger size will help.

namespace pointsweep {
namespace {

using Flags = Column<std::uint8_t>;

constexpr const char* returns_field = "number_of_returns";
constexpr std::uint32_t first_k = 16;
constexpr std::uint32_t medium_k = 64;
constexpr std::uint32_t large_k = rung_sizes.back();
/// One in so many of the points in doubt is a scout, so about six scouts see each.
constexpr std::uint64_t points_per_scout = 40;
/// A point heeds no scout beyond so many of its own radii, so that far points change nothing. On an even
/// surface, that is as far as a scout sees.
constexpr float farthest_call = 4;
/// Noise never makes 16 points narrower than this.
constexpr double wire_breadth = 0.05;
/// 16 points that are thinner than this have next to no noise.
constexpr double clean_thickness = 0.006;

/// The search that a point still needs. Of several calls, the greatest holds.
enum class Need : std::uint8_t { nothing, medium, across_lines, large, far_across_lines };

/// What a point's first 16 neighbours show.
struct Glance {
  enum class Kind : std::uint8_t { steady, doubtful, line, foliage };
  float thickness;
  float radius;
  Kind kind;
  bool is_deaf;  ///< No scout can tell it more.
};

/// Whether over a third of the points' pulses were split. A scout there would find foliage.
bool are_often_split(const double* return_counts, std::span<const std::uint32_t, first_k> points) {
  std::uint32_t split = 0;
#pragma GCC unroll 16
  for (const std::uint32_t j : points) split += return_counts[j] > 1 ? 1 : 0;
  return 3 * split > first_k;
}

/// Whether the neighbours lie on one side, and the farthest in a bunch, as seen from a stray or a tree's tip.
/// More of them would lie there too.
bool stands_apart(const Vec3* positions, std::uint32_t point,
                  std::span<const std::uint32_t, first_k> neighbors) {
  const Vec3 last = positions[neighbors.back()];
  const double squared_radius = squared_distance(last, positions[point]);
  Vec3 sum{};
  std::uint32_t bunched = 0;
  for (const std::uint32_t j : neighbors) {
    sum += positions[j] - positions[point];
    bunched += 25 * squared_distance(positions[j], last) < squared_radius ? 1 : 0;
  }
  return bunched > 4 && 8 * dot(sum, sum) > first_k * first_k * squared_radius;
}

/// A pulse that returns several times has passed through something. `return_counts` may be null.
Glance glance_at(const SizeLadder& ladder, Demand demand, const Vec3* positions, const double* return_counts,
                 std::uint32_t point, std::span<const std::uint32_t, first_k> neighbors) {
  const auto [thickness, breadth] = ladder.top();
  Glance glance{static_cast<float>(thickness),
                static_cast<float>(norm(positions[neighbors.back()] - positions[point])),
                Glance::Kind::steady, false};
  const bool may_be_foliage = return_counts != nullptr && thickness > sheet_thickness;
  if (ladder.starts_on_a_line()) {
    glance.kind = Glance::Kind::line;
    glance.is_deaf = breadth < wire_breadth;
  } else if (!ladder.suffices(demand)) {
    const bool is_foliage = may_be_foliage && return_counts[point] > 1;
    glance.kind = is_foliage ? Glance::Kind::foliage : Glance::Kind::doubtful;
    glance.is_deaf = is_foliage || (may_be_foliage && are_often_split(return_counts, neighbors));
  }
  glance.is_deaf = glance.is_deaf || stands_apart(positions, point, neighbors);
  return glance;
}

/// Cuts lists short, and describes runs of consecutive points with them.
class Runs {
 public:
  Runs(const Batch& batch, AnyColumn values, const DescribeChosen& describe)
      : batch_(batch), values_(batch.bytes(values)), describe_(describe) {}

  void add(std::uint32_t point, std::uint32_t size) {
    constexpr std::size_t entries_held = 4096;
    if (point != last_ || entries_.size() >= entries_held) flush();
    last_ = point + 1;
    const auto list = batch_.neighbors(point).first(size);
    entries_.insert(entries_.end(), list.begin(), list.end());
    starts_.push_back(static_cast<std::uint32_t>(entries_.size()));
  }

  /// Must follow the last point.
  void flush() {
    const auto count = static_cast<std::uint32_t>(starts_.size() - 1);
    if (count == 0) return;
    describe_({last_ - count, last_, {starts_.data(), entries_.data(), large_k}, {}}, batch_, values_);
    starts_.resize(1);
    entries_.clear();
  }

 private:
  const Batch& batch_;
  std::byte* values_;
  const DescribeChosen& describe_;
  std::uint32_t last_ = 0;
  std::vector<std::uint32_t> starts_{0};
  std::vector<std::uint32_t> entries_;
};

/// Draws lots by the sides on which the neighbours lie, which no unit, frame or other tile changes.
bool is_scout(const Vec3* positions, std::uint32_t point, std::span<const std::uint32_t> neighbors) {
  const Vec3 axis = positions[neighbors.back()] - positions[point];
  std::uint64_t sides = 0;
  double before = 0;
  for (const std::uint32_t j : neighbors) {
    const double along = dot(positions[j] - positions[point], axis);
    sides = sides << 2 | (along > 0 ? 2U : 0U) | (along > before ? 1U : 0U);
    before = along;
  }
  return scramble(sides) % points_per_scout == 0;
}

/// What a scout advises the points around it.
Need advice_of(const SizeLadder& ladder, Demand demand, const Glance* glances,
               std::span<const std::uint32_t> neighbors) {
  Vec3 sums{};  // Of thickness, radius and lines.
  Vec3 squares{};
  std::size_t clean = 0;
  std::size_t foliage = 0;
  for (const std::uint32_t j : neighbors) {
    const Glance& glance = glances[j];
    const Vec3 values{glance.thickness, glance.radius, glance.kind == Glance::Kind::line ? 1.0 : 0.0};
    sums += values;
    foliage += glance.kind == Glance::Kind::foliage ? 1 : 0;
    clean += glance.thickness < clean_thickness ? 1 : 0;
    squares += {values.x * values.x, values.y * values.y, 0};
  }
  const Vec3 mean = sums / static_cast<double>(neighbors.size());
  const Vec3 mean_square = squares / static_cast<double>(neighbors.size());
  const double thickness = ladder.top().thickness;
  if (mean.z > 0.5) return thickness < sheet_thickness ? Need::across_lines : Need::nothing;
  if (4 * foliage > neighbors.size()) return Need::nothing;
  // Where the surface is clean, the points in doubt lie on its detail.
  if (demand != Demand::bending && 4 * clean > neighbors.size()) return Need::nothing;

  // Noise is alike everywhere, whereas foliage has twigs, tufts and gaps.
  const double thickness_spread = std::sqrt(std::max(0.0, mean_square.x - mean.x * mean.x));
  const double radius_spread = std::sqrt(std::max(0.0, mean_square.y - mean.y * mean.y)) / mean.y;
  const bool is_alike = thickness_spread < 0.05;
  const bool is_even = is_alike && (mean.x < sheet_thickness || radius_spread < 0.06 + 0.3 * mean.x);
  const bool is_shapeless = mean.x > 0.29;
  // A random sample has gaps too, so there the sheet itself must show.
  const double thinning = is_alike && mean.x > 0.25 ? 0.65 : radius_spread < 0.15 ? 0.3 : 0.12;
  const bool is_sheet = thickness < thinning * mean.x;
  if (!is_even && !is_shapeless && !is_sheet) return Need::nothing;
  const std::uint32_t size = ladder.best(demand, first_k);
  if (mean.x > 0.25 || size > medium_k) return Need::large;
  return size > first_k ? Need::medium : Need::nothing;
}

/// Whether a point acts on the advice of a scout within earshot.
bool heeds(const Glance& glance, Need advice) {
  if (glance.kind == Glance::Kind::steady) return advice == Need::across_lines;
  if (glance.kind == Glance::Kind::line) return advice == Need::large;
  return glance.kind == Glance::Kind::doubtful;
}

class Sizing {
 public:
  Sizing(Scene& scene, Demand demand, double radius, Columns reads_own, std::size_t value_bytes,
         DescribeChosen describe)
      : scene_(scene),
        demand_(demand),
        radius_(radius),
        reads_own_(std::move(reads_own)),
        describe_(std::move(describe)),
        values_(AnyColumn::create(value_bytes)) {}

  AnyColumn run() {
    if (proof_ != nullptr) proof_->vouch(true);
    glance();
    // Part of a cloud may be called on from beyond it.
    if (*wanted_ == 0 && proof_ == nullptr) return values_;
    scout();
    search_again(medium_k, Need::medium, Need::across_lines);
    search_again(large_k, Need::large, Need::far_across_lines);
    if (proof_ != nullptr) proof_->vouch(false);
    return values_;
  }

 private:
  /// Describes every point by 16 neighbours at most, and picks the scouts.
  void glance() {
    candidates_ = scene_.candidates();
    const auto positions = scene_.positions();
    const auto returns =
        scene_.has_field(returns_field) ? std::optional(scene_.field(returns_field)) : std::nullopt;
    const auto compute = [this, positions, returns](const Batch& batch) {
      const double* return_counts = returns ? batch.in(*returns) : nullptr;
      const Vec3* position = batch.in(positions);
      const std::uint8_t* is_candidate = batch.in(candidates_);
      Glance* glances = batch.out(glances_);
      float* earshots = batch.out(earshots_);
      std::uint8_t* scouts = batch.out(scouts_);
      Runs runs(batch, values_, describe_);
      std::uint64_t unsettled = 0;
      const auto visit = [&](std::uint32_t i, const SizeLadder& ladder) {
        const auto neighbors = batch.neighbors(i);
        runs.add(i, ladder.best(demand_, 0));
        glances[i] = {};
        earshots[i] = 0;
        scouts[i] = 0;
        if (neighbors.size() < first_k) return;
        glances[i] = glance_at(ladder, demand_, position, return_counts, i, neighbors.first<first_k>());
        earshots[i] = glances[i].is_deaf ? 0 : farthest_call * glances[i].radius;
        const bool is_line = glances[i].kind == Glance::Kind::line;
        if (!is_line && (glances[i].kind != Glance::Kind::doubtful || glances[i].is_deaf)) return;
        // No scout finds a point that is nobody's neighbour.
        scouts[i] = is_candidate[i] == 0 || is_scout(position, i, neighbors) ? 1 : 0;
        unsettled += is_line || scouts[i] != 0 ? 1 : 0;
      };
      for_each_ladder(
          batch, position, [](std::uint32_t) { return true; }, visit);
      runs.flush();
      *wanted_ += unsettled;
    };
    Columns reads_own = reads_own_;
    reads_own.push_back(candidates_);
    const Columns reads = returns ? Columns{positions, *returns} : Columns{positions};
    scene_.enqueue(
        {Neighborhood{first_k, radius_}, reads, reads_own, {values_, glances_, earshots_, scouts_}, compute});
    scene_.flush({values_, glances_, earshots_, scouts_, candidates_});
  }

  void scout() {
    Mailbox<Need> calls(scene_.runtime());
    const auto positions = scene_.positions();
    const auto own_needs = Column<Need>::create();
    const auto compute = [&](const Batch& batch) {
      const Vec3* position = batch.in(positions);
      const Glance* glances = batch.in(glances_);
      const float* earshots = batch.in(earshots_);
      const std::uint64_t* locations = batch.in(location_column);
      const std::uint8_t* scouts = batch.in(scouts_);
      const std::uint8_t* is_candidate = batch.in(candidates_);
      Need* own_need = batch.out(own_needs);
      Outbox outbox(calls);
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        own_need[i] = glances[i].kind == Glance::Kind::line ? Need::across_lines : Need::nothing;
      }
      const auto advise = [&](std::uint32_t i, const SizeLadder& ladder) {
        const auto neighbors = batch.neighbors(i);
        const Need advice = advice_of(ladder, demand_, glances, neighbors);
        own_need[i] = std::max(own_need[i], advice);
        if (advice == Need::nothing || is_candidate[i] == 0) return;
        for (const std::uint32_t j : neighbors) {
          if (earshots[j] > 0 && norm(position[j] - position[i]) <= earshots[j] &&
              heeds(glances[j], advice)) {
            outbox.add({locations[j], advice});
          }
        }
      };
      for_each_ladder(
          batch, position, [&](std::uint32_t i) { return scouts[i] != 0; }, advise);
      outbox.flush();
    };
    scene_.enqueue({.neighborhood = Neighborhood{large_k, radius_},
                    .reads = {positions, glances_, earshots_, location_column},
                    .reads_own = {scouts_, candidates_},
                    .writes = {own_needs},
                    .compute = compute,
                    .queries = scouts_});
    if (proof_ != nullptr) proof_->listen(earshots_);
    scene_.flush({values_, own_needs});
    const auto greater = [](Need a, Need b) { return std::max(a, b); };
    const Column<Need> called = calls.deliver(scene_.cloud(), Need::nothing, greater);
    const auto unite = [=, needs = needs_](const Batch& batch) {
      std::transform(batch.in(called) + batch.first(), batch.in(called) + batch.last(),
                     batch.in(own_needs) + batch.first(), batch.out(needs) + batch.first(), greater);
    };
    scene_.enqueue({.reads_own = {called, own_needs}, .writes = {needs_}, .compute = unite});
  }

  /// Describes the points with one of two needs again, by up to `k` neighbours.
  void search_again(std::uint32_t k, Need in_noise, Need on_lines) {
    const auto queries = Flags::create();
    *wanted_ = 0;
    const auto select = [=, this](const Batch& batch) {
      const Need* need = batch.in(needs_);
      std::uint8_t* is_query = batch.out(queries);
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        is_query[i] = need[i] == in_noise || need[i] == on_lines ? 1 : 0;
      }
      *wanted_ += std::count(is_query + batch.first(), is_query + batch.last(), 1);
    };
    scene_.enqueue({.reads_own = {needs_}, .writes = {queries}, .compute = select});
    scene_.flush({values_, needs_, queries});
    if (*wanted_ == 0) return;

    const auto positions = scene_.positions();
    const AnyColumn old_values = std::exchange(values_, AnyColumn::create(values_.bytes));
    const Column<Need> old_needs = std::exchange(needs_, Column<Need>::create());
    const auto compute = [=, values = values_, needs = needs_, demand = demand_,
                          describe = describe_](const Batch& batch) {
      const Vec3* position = batch.in(positions);
      const Need* old_need = batch.in(old_needs);
      Need* need = batch.out(needs);
      std::memcpy(batch.bytes(values) + batch.first() * values.bytes,
                  batch.bytes(old_values) + batch.first() * values.bytes, batch.size() * values.bytes);
      std::copy_n(old_need + batch.first(), batch.size(), need + batch.first());
      Runs runs(batch, values, describe);
      const auto is_query = [&](std::uint32_t i) {
        return old_need[i] == in_noise || old_need[i] == on_lines;
      };
      for_each_ladder(batch, position, is_query, [&](std::uint32_t i, const SizeLadder& ladder) {
        if (need[i] == in_noise) {
          runs.add(i, ladder.best(demand, k == large_k ? 48 : 0));
        } else if (const std::uint32_t size = ladder.best_across_lines(demand); size > 0) {
          runs.add(i, size);
        } else if (ladder.top().thickness < sheet_thickness || ladder.top().breadth < sheet_thickness) {
          if (ladder.top().thickness < sheet_thickness)
            runs.add(i, static_cast<std::uint32_t>(batch.neighbors(i).size()));
          need[i] = Need::far_across_lines;
        }
      });
      runs.flush();
    };
    Columns reads_own = reads_own_;
    reads_own.insert(reads_own.end(), {old_values, old_needs});
    scene_.enqueue({Neighborhood{k, radius_}, {positions}, reads_own, {values_, needs_}, compute, queries});
  }

  Scene& scene_;
  Proving* proof_ = Proving::of(scene_);
  Demand demand_;
  double radius_;
  Columns reads_own_;
  DescribeChosen describe_;
  AnyColumn values_;
  Column<Glance> glances_ = Column<Glance>::create();
  Column<float> earshots_ = Column<float>::create();
  Column<Need> needs_ = Column<Need>::create();
  Flags scouts_ = Flags::create();
  Flags candidates_;
  Counter wanted_ = std::make_shared<Counter::element_type>(0);  // Points that the next search is for.
};

}  // namespace

std::vector<Option> with_automatic_k(std::vector<Option> others) {
  std::vector<Option> options = with_neighborhood(std::move(others), first_k);
  options.front().choices = {"auto"};
  options.front().help += "; auto chooses it for each point";
  return options;
}

bool has_automatic_k(const Options& options) {
  return options.text("k") == "auto";
}

Neighborhood first_neighborhood(const Options& options) {
  if (!has_automatic_k(options)) return options.neighborhood();
  return {first_k, options.given("radius") ? options.number("radius") : infinity};
}

std::vector<std::string> automatic_k_fields(bool is_automatic) {
  if (!is_automatic) return {};
  return {returns_field};
}

AnyColumn describe_with_automatic_k(Scene& scene, Demand demand, double radius, const Columns& reads_own,
                                    std::size_t value_bytes, const DescribeChosen& describe) {
  return Sizing(scene, demand, radius, reads_own, value_bytes, describe).run();
}

}  // namespace pointsweep
