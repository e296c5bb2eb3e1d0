#include "operators/describing/features.h"

#include <Eigen/Eigenvalues>

#include "operators/common/automatic_k.h"
#include "operators/common/surface.h"

namespace pointsweep {
namespace {

struct Shape {
  float linearity = undefined_value;
  float planarity = undefined_value;
  float sphericity = undefined_value;
  float verticality = undefined_value;
  float spacing = undefined_value;
  float neighbors = undefined_value;
};

Shape shape_of(const PlaneFit& plane, std::size_t neighbors) {
  if (!plane.defined()) return {};
  const auto [least, middle, most] = plane.eigenvalues;
  return {static_cast<float>(std::max(0.0, most - middle) / most),
          static_cast<float>(std::max(0.0, middle - least) / most),
          static_cast<float>(least / most),
          static_cast<float>(std::max(0.0, 1 - std::abs(plane.normal.z))),
          static_cast<float>(spacing_of(plane, neighbors)),
          static_cast<float>(neighbors)};
}

/// -sum(e ln e) over the eigenvalues' shares e of their sum; infinite if the points span no plane.
double eigen_entropy(const Eigen::Matrix3d& scatter) {
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
  const Eigen::Vector3d shares =
      solver.computeDirect(scatter / scatter.trace(), Eigen::EigenvaluesOnly).eigenvalues();
  if (!(shares[1] > 1e-7)) return infinity;  // The closed form finds a double root to about 1e-8.
  double entropy = 0;
  for (const double share : shares) entropy -= share > 0 ? share * std::log(share) : 0;
  return entropy;
}

/// The nearest `least` or more neighbours that have the lowest eigen-entropy; the fewest of equals.
std::span<const std::uint32_t> most_ordered(const Vec3* positions, std::uint32_t point,
                                            std::span<const std::uint32_t> neighbors, std::size_t least) {
  Eigen::Vector3d sum = Eigen::Vector3d::Zero();
  Eigen::Matrix3d products = Eigen::Matrix3d::Zero();
  std::size_t best = neighbors.size();
  double lowest = infinity;
  for (std::size_t k = 1; k <= neighbors.size(); ++k) {
    const Vec3 offset = positions[neighbors[k - 1]] - positions[point];
    const Eigen::Vector3d p(offset.x, offset.y, offset.z);
    sum += p;
    products.noalias() += p * p.transpose();
    if (k < least) continue;
    const double entropy = eigen_entropy(products - sum * sum.transpose() / static_cast<double>(k + 1));
    if (entropy < lowest) {
      lowest = entropy;
      best = k;
    }
  }
  return neighbors.first(best);
}

void describe(const Batch& batch, const Vec3* positions, Shape* shapes) {
  for_each_plane(batch, positions, FitWeight::uniform, [&](std::uint32_t i, const PlaneFit& plane) {
    shapes[i] = shape_of(plane, batch.neighbors(i).size());
  });
}

/// Describes a few points at a time, as a batch of their own with shortened lists.
void describe_most_ordered(const Batch& batch, const Vec3* positions, std::size_t least, Shape* shapes) {
  constexpr std::size_t entries_held = 2048;
  std::vector<std::uint32_t> starts;
  std::vector<std::uint32_t> entries;
  for (std::uint32_t first = batch.first(), last = first; first < batch.last(); first = last) {
    starts.assign(1, 0);
    entries.clear();
    for (; last < batch.last() && entries.size() < entries_held; ++last) {
      const auto list = most_ordered(positions, last, batch.neighbors(last), least);
      entries.insert(entries.end(), list.begin(), list.end());
      starts.push_back(static_cast<std::uint32_t>(entries.size()));
    }
    describe({first, last, {starts.data(), entries.data(), starts.back()}, {}}, positions, shapes);
  }
}

class Features final : public Step {
 public:
  explicit Features(const Options& options)
      : neighborhood_(first_neighborhood(options)), is_automatic_(has_automatic_k(options)) {
    if (!options.given("k_min")) return;
    if (is_automatic_) throw UsageError("k=auto and k_min are two ways to choose k; give only one of them");
    least_ = static_cast<std::size_t>(options.integer("k_min"));
    if (neighborhood_.k > 0 && *least_ > neighborhood_.k) {
      throw UsageError("k_min is above k=" + std::to_string(neighborhood_.k) +
                       ", the top of the range; raise k");
    }
  }

  Needs needs() const override {
    return {.fields = automatic_k_fields(is_automatic_), .published_bytes = sizeof(Shape)};
  }

  void apply(Scene& scene) const override {
    const auto shapes = is_automatic_ ? of_automatic_size(scene) : of_given_size(scene);
    tally_undefined(scene, shapes, &Shape::spacing);
    scene.publish(shapes, {{"linearity"},
                           {"planarity"},
                           {"sphericity"},
                           {"verticality"},
                           {"spacing"},
                           {least_ || is_automatic_ ? "neighbors" : ""}});
  }

 private:
  Column<Shape> of_automatic_size(Scene& scene) const {
    return describe_with_automatic_k<Shape>(
        scene, Demand::shape, neighborhood_.radius, {},
        [positions = scene.positions()](const Batch& chosen, const Batch& batch, Shape* shapes) {
          describe(chosen, batch.in(positions), shapes);
        });
  }

  Column<Shape> of_given_size(Scene& scene) const {
    const auto positions = scene.positions();
    const auto shapes = Column<Shape>::create();
    const auto compute = [=, least = least_](const Batch& batch) {
      if (least) {
        describe_most_ordered(batch, batch.in(positions), *least, batch.out(shapes));
      } else {
        describe(batch, batch.in(positions), batch.out(shapes));
      }
    };
    scene.enqueue({neighborhood_, {positions}, {}, {shapes}, compute});
    return shapes;
  }

  Neighborhood neighborhood_;
  bool is_automatic_;
  std::optional<std::size_t> least_;
};

}  // namespace

StepInfo features_step() {
  return {
      .name = "features",
      .summary = "Describe each neighbourhood's shape by its covariance",
      .effect = "linearity planarity sphericity verticality spacing; neighbors with k=auto or k_min",
      .options = with_automatic_k({{.name = "k_min",
                                    .kind = Option::Kind::integer,
                                    .help = "Pick each point's k between this and k, by least eigen-entropy",
                                    .min = 3,
                                    .max = max_neighbors}}),
      .make = [](const Options& options) { return std::make_unique<Features>(options); }};
}

}  // namespace pointsweep
