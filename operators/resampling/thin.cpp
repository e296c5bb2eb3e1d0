#include "operators/resampling/thin.h"

#include <algorithm>
#include <cmath>

#include "operators/resampling/thinning/culling.h"
#include "operators/resampling/thinning/greedy.h"
#include "operators/resampling/thinning/rounds.h"
#include "operators/resampling/thinning/selection.h"
#include "operators/resampling/thinning/tolerance.h"

namespace pointsweep {
namespace {

using namespace thinning;

constexpr std::size_t max_levels = 255;

/// The sizes of the subsets asked for, coarsest first. A tolerance asks for as few points as it allows.
std::vector<Amount> amounts_from(const Options& options) {
  if (options.given("keep") + options.given("tolerance") + options.given("levels") > 1) {
    throw UsageError("keep, tolerance and levels each say where to stop; give only one of them");
  }
  if (options.given("tolerance")) return {{.value = 1}};
  if (!options.given("levels")) return {options.amount("keep")};
  std::vector<double> percents = options.numbers("levels");
  std::ranges::sort(percents);
  if (percents.size() > max_levels || std::ranges::adjacent_find(percents) != percents.end()) {
    throw UsageError("levels takes up to 255 different percentages, as in 10,25,50");
  }
  std::vector<Amount> amounts(percents.size());
  std::ranges::transform(percents, amounts.begin(), [](double p) { return Amount{p / 100, true}; });
  return amounts;
}

std::uint64_t count_of(const Amount& amount, std::uint64_t points) {
  const auto all = static_cast<double>(points);
  const double count = amount.is_share ? std::round(amount.value * all) : std::min(amount.value, all);
  return static_cast<std::uint64_t>(std::max(1.0, count));
}

Column<std::uint8_t> in_coarsest_level(Cloud& cloud, Column<std::uint8_t> levels) {
  const auto column = Column<std::uint8_t>::create();
  const auto compute = [=](const Batch& batch) {
    std::transform(batch.in(levels) + batch.first(), batch.in(levels) + batch.last(),
                   batch.out(column) + batch.first(), std::logical_not<>{});
  };
  cloud.enqueue({{}, {}, {levels}, {column}, compute});
  return column;
}

class Thin final : public Step {
 public:
  explicit Thin(const Options& options)
      : method_(options.text("method")),
        parameters_{static_cast<std::uint32_t>(options.integer("k")),
                    static_cast<float>(options.number("evenness")),
                    options.given("tolerance") ? options.number("tolerance") : infinity},
        amounts_(amounts_from(options)),
        writes_levels_(options.given("levels")) {}

  Needs needs() const override {
    return {.fields = {KeyPoints::field},
            .published_bytes = writes_levels_ ? 1U : 0U,
            .removes_points = !writes_levels_,
            .uses_index_values = true};
  }

  void apply(Scene& scene) const override {
    const std::uint64_t points = scene.size();
    std::vector<std::uint64_t> targets(amounts_.size());
    std::ranges::transform(amounts_, targets.begin(), [=](const Amount& a) { return count_of(a, points); });
    if (!writes_levels_ && targets.front() >= points) return;
    if (method_ == "greedy") require_greedy_memory(scene.runtime(), points, parameters_.k);

    std::unique_ptr<TestSorter> removed;
    if (parameters_.tolerance < infinity) {
      removed = std::make_unique<TestSorter>(scene.runtime(), sorter_share(scene.runtime()));
    }
    Levels posted(scene.runtime());
    const KeyPoints keys(scene);
    build_hierarchy(Subset(scene, keys), targets, posted, removed.get());
    const auto finest = static_cast<std::uint8_t>(targets.size());
    const auto levels = keys.spare(
        scene, posted.deliver(scene.cloud(), finest, [](auto a, auto b) { return std::min(a, b); }), 0);
    if (writes_levels_) return scene.publish(levels, {{"level", ScalarType::uint8, finest}});

    const auto kept = in_coarsest_level(scene.cloud(), levels);
    scene.retain(removed ? enforce_tolerance(scene, parameters_, kept, std::move(removed)) : kept);
  }

 private:
  /// Thins to each target in turn, from the last. Duplicates go first, and may meet some targets alone.
  void build_hierarchy(Subset subset, std::span<const std::uint64_t> targets, Levels& levels,
                       TestSorter* removed) const {
    const bool culls = method_ == "rbf" && removed == nullptr;
    Culling culling(subset, parameters_);
    const bool is_distinct = culls && culling.start(targets.back());
    for (; !is_distinct && !targets.empty(); targets = targets.first(targets.size() - 1)) {
      remove_duplicates(subset, targets.back());
      if (subset.size() > targets.back()) break;
      subset.post_level(static_cast<std::uint8_t>(targets.size() - 1), levels, {});
    }
    if (targets.empty()) return;
    if (method_ == "greedy") return thin_greedily(subset, parameters_, targets, levels, removed);
    if (culls) {
      for (std::size_t level = targets.size(); level-- > 0;) {
        culling.thin_to(targets[level]);
        subset.post_level(static_cast<std::uint8_t>(level), levels, culling.columns());
      }
      return;
    }

    const auto criterion = method_ == "rbf" ? rbf_criterion(parameters_.k) : quadric_criterion(parameters_);
    for (std::size_t level = targets.size(); level-- > 0;) {
      thin_in_rounds(subset, *criterion, parameters_, targets[level]);
      subset.post_level(static_cast<std::uint8_t>(level), levels, criterion->columns());
    }
    if (removed != nullptr) subset.post_test_sets(*removed);
  }

  std::string method_;
  Parameters parameters_;
  std::vector<Amount> amounts_;
  bool writes_levels_;
};

}  // namespace

StepInfo thin_step() {
  return {.name = "thin",
          .summary = "Remove the points that say least about the surface",
          .effect = "removes points, or adds level",
          .options = {{.name = "keep",
                       .kind = Option::Kind::amount,
                       .fallback = "10%",
                       .help = "The share or the number of points to keep"},
                      {.name = "tolerance",
                       .help = "Instead of keep: how far a removed point may be from the kept surface",
                       .min = 0,
                       .above_min = true},
                      {.name = "levels",
                       .kind = Option::Kind::numbers,
                       .help = "Remove nothing, and number the nested subsets of these percentages in level",
                       .min = 0,
                       .max = 100,
                       .above_min = true},
                      {.name = "method",
                       .kind = Option::Kind::choice,
                       .fallback = "rbf",
                       .help = "rbf and quadric work in rounds, out of core; greedy holds every point",
                       .choices = {"rbf", "greedy", "quadric"}},
                      {.name = "k",
                       .kind = Option::Kind::integer,
                       .fallback = "12",
                       .help = "Number of nearest other points that a local surface is fitted to",
                       .min = 6,
                       .max = 64},
                      {.name = "evenness",
                       .fallback = "0.3",
                       .help = "Weight of even spacing against surface error; 0 counts the error alone",
                       .min = 0,
                       .max = 1000}},
          .make = [](const Options& options) { return std::make_unique<Thin>(options); },
          .takes_among = false};
}

}  // namespace pointsweep
