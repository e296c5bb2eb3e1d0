#include <algorithm>
#include <optional>

#include "operators/common/surface.h"
#include "operators/resampling/thinning/criterion.h"
#include "operators/resampling/thinning/deviations.h"

namespace pointsweep::thinning {
namespace {

/// A point starts with its own tangent plane and those of so many neighbours, as a vertex does with
/// its faces.
constexpr std::uint32_t adjacent_planes = 6;

/// A sum of squared distances to planes, as a function pᵀAp + 2bᵀp + c of the offset from a point.
struct ErrorQuadric {
  Vec3 squares{};   // The diagonal of A.
  Vec3 products{};  // Its elements xy, xz and yz.
  Vec3 b{};
  double c = 0;
  double planes = 0;

  /// Of the plane through the point; or of the point itself, if `normal` is zero.
  static ErrorQuadric of_plane(const Vec3& n) {
    if (n == Vec3{}) return {.squares = {1, 1, 1}, .planes = 1};
    return {{n.x * n.x, n.y * n.y, n.z * n.z}, {n.x * n.y, n.x * n.z, n.y * n.z}, {}, 0, 1};
  }

  Vec3 times(const Vec3& p) const {
    return {dot({squares.x, products.x, products.y}, p), dot({products.x, squares.y, products.z}, p),
            dot({products.y, products.z, squares.z}, p)};
  }
  double at(const Vec3& p) const { return dot(p, times(p) + 2.0 * b) + c; }
  /// The same function, of the offset from `origin`.
  ErrorQuadric about(const Vec3& origin) const {
    return {squares, products, b + times(origin), at(origin), planes};
  }
  friend ErrorQuadric operator+(const ErrorQuadric& p, const ErrorQuadric& q) {
    return {p.squares + q.squares, p.products + q.products, p.b + q.b, p.c + q.c, p.planes + q.planes};
  }
};

/// The quadric of a point that leaves. The sender's index fixes the order of the heir's sum.
struct Bequest {
  std::uint64_t heir;
  std::uint64_t sender;
  ErrorQuadric quadric;

  friend bool operator<(const Bequest& a, const Bequest& b) {
    return std::pair(a.heir, a.sender) < std::pair(b.heir, b.sender);
  }
};

struct Contraction {
  std::uint32_t heir;
  double mean_square;
};

/// The cheapest merge of `point` into a neighbour, among those that stay if `stays` is not null.
Contraction best_contraction(const Batch& batch, std::uint32_t point, const Vec3* positions,
                             const ErrorQuadric* quadrics, const std::uint8_t* stays) {
  const ErrorQuadric& own = quadrics[point];
  Contraction best{batch.neighbors(point).front(), infinity};
  for (const std::uint32_t n : batch.neighbors(point)) {
    const double mean_square =
        (own.at(positions[n] - positions[point]) + quadrics[n].c) / (own.planes + quadrics[n].planes);
    if (mean_square < best.mean_square && (stays == nullptr || stays[n] != 0)) best = {n, mean_square};
  }
  return best;
}

Column<Vec3> tangent_planes(Cloud& cloud, std::uint32_t k) {
  const auto column = Column<Vec3>::create();
  const auto compute = [column](const Batch& batch) {
    Vec3* normals = batch.out(column);
    for_each_plane(batch, batch.in(anchor_column), FitWeight::narrow,
                   [&](std::uint32_t i, const PlaneFit& fit) { normals[i] = fit.normal; });
  };
  cloud.enqueue({Neighborhood{k}, {anchor_column}, {}, {column}, compute});
  return column;
}

Column<ErrorQuadric> initial_quadrics(Cloud& cloud, std::uint32_t k) {
  const Column<Vec3> planes = tangent_planes(cloud, k);
  const auto column = Column<ErrorQuadric>::create();
  const auto compute = [=](const Batch& batch) {
    const Vec3* positions = batch.in(anchor_column);
    const Vec3* normals = batch.in(planes);
    ErrorQuadric* quadrics = batch.out(column);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      ErrorQuadric sum = ErrorQuadric::of_plane(normals[i]);
      for (const std::uint32_t n : batch.neighbors(i)) {
        sum = sum + ErrorQuadric::of_plane(normals[n]).about(positions[i] - positions[n]);
      }
      quadrics[i] = sum;
    }
  };
  cloud.enqueue({Neighborhood{adjacent_planes}, {anchor_column, planes}, {}, {column}, compute});
  return column;
}

class QuadricCriterion final : public Criterion {
 public:
  explicit QuadricCriterion(const Parameters& parameters)
      : k_(parameters.k), has_tolerance_(parameters.tolerance < infinity) {}

  Columns columns() const override { return quadrics_ ? Columns{*quadrics_} : Columns{}; }

  Column<Deviation> measure(Subset& subset) override {
    if (!quadrics_) quadrics_ = initial_quadrics(subset.cloud(), k_);
    const auto column = Column<Deviation>::create();
    const auto compute = [this, column, source = *quadrics_, tests = subset.tests](const Batch& batch) {
      const Vec3* positions = batch.in(anchor_column);
      const ErrorQuadric* quadrics = batch.in(source);
      Deviation* deviations = batch.out(column);
      std::vector<Vec3f> sites;
      const std::span own(deviations + batch.first(), batch.size());
      std::ranges::fill(own, Deviation{});
      if (has_tolerance_) worst_deviations(batch, tests, own);
      for (TestReader reader(tests, batch); reader.next();) {
        const std::uint32_t i = reader.point();
        neighbor_offsets(batch, i, sites);
        float gap = norm(sites.front());
        reader.for_each([&](const TestPoint& test) {
          gap = std::max(gap, norm(sites[nearest_site(sites, test.offset)] - test.offset));
        });
        const double mean_square = best_contraction(batch, i, positions, quadrics, nullptr).mean_square;
        deviations[i].add({static_cast<float>(std::sqrt(std::max(0.0, mean_square))), gap});
      }
    };
    subset.cloud().enqueue(
        {Neighborhood{k_}, {anchor_column, *quadrics_}, subset.tests.columns(), {column}, compute});
    return column;
  }

  void bequeath(Subset& subset, Column<std::uint8_t> column) override {
    bequests_.emplace(subset.runtime, sorter_share(subset.runtime));
    const auto compute = [this, column](const Batch& batch) {
      const Vec3* positions = batch.in(anchor_column);
      const std::uint64_t* locations = batch.in(location_column);
      const std::uint64_t* indices = batch.in(index_column);
      const ErrorQuadric* quadrics = batch.in(*quadrics_);
      const std::uint8_t* stays = batch.in(column);
      Outbox outbox(*bequests_);
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        if (stays[i] != 0) continue;
        const std::uint32_t heir = best_contraction(batch, i, positions, quadrics, stays).heir;
        outbox.add({locations[heir], indices[i], quadrics[i].about(positions[heir] - positions[i])});
      }
      outbox.flush();
    };
    subset.cloud().enqueue({Neighborhood{k_},
                            {anchor_column, location_column, *quadrics_, column},
                            {index_column},
                            {},
                            compute});
  }

  void inherit(Subset& subset) override {
    const Column<ErrorQuadric> inherited = sum_bequests(subset);
    const Column<ErrorQuadric> held = *std::exchange(quadrics_, Column<ErrorQuadric>::create());
    const auto compute = [held, inherited, total = *quadrics_](const Batch& batch) {
      std::transform(batch.in(held) + batch.first(), batch.in(held) + batch.last(),
                     batch.in(inherited) + batch.first(), batch.out(total) + batch.first(), std::plus<>{});
    };
    subset.cloud().enqueue({{}, {}, {held, inherited}, {*quadrics_}, compute});
  }

 private:
  Column<ErrorQuadric> sum_bequests(Subset& subset) {
    Mailbox<ErrorQuadric> sums(subset.runtime);
    Outbox outbox(sums);
    for (const Bequest* next = bequests_->peek(); next != nullptr;) {
      const std::uint64_t heir = next->heir;
      ErrorQuadric sum;
      for (; next != nullptr && next->heir == heir; next = bequests_->peek()) {
        sum = sum + next->quadric;
        bequests_->pop();
      }
      outbox.add({heir, sum});
    }
    outbox.flush();
    bequests_.reset();
    return sums.deliver(subset.cloud(), {});
  }

  std::uint32_t k_;
  bool has_tolerance_;
  std::optional<Column<ErrorQuadric>> quadrics_;
  std::optional<ExternalSorter<Bequest>> bequests_;
};

}  // namespace

std::unique_ptr<Criterion> quadric_criterion(const Parameters& parameters) {
  return std::make_unique<QuadricCriterion>(parameters);
}

}  // namespace pointsweep::thinning
