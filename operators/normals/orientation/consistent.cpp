#include "operators/normals/orientation/consistent.h"

#include <tbb/enumerable_thread_specific.h>

#include <mutex>

#include "core/engine/cloud.h"
#include "operators/normals/orientation/fragments.h"
#include "operators/normals/orientation/links.h"
#include "operators/normals/orientation/vote.h"

namespace pointsweep {
namespace orientation {
namespace {

/// A thread's memory, kept from batch to batch.
struct Workspace {
  explicit Workspace(Charge charge) : fragments(charge), links(charge), votes(charge) {}

  FragmentFinder fragments;
  LinkFinder links;
  Buffer<Vote> votes;
};

/// What the sweep works with, and what it leaves behind.
struct Findings {
  explicit Findings(Runtime& runtime)
      : workspaces(runtime.charge(purpose)), forest(runtime), votes(runtime) {}

  tbb::enumerable_thread_specific<Workspace> workspaces;
  Forest forest;
  std::mutex mutex;     // Guards `votes`.
  Records<Vote> votes;  // By fragment.
};

Pass describe_sites(const Neighborhood& neighborhood, Column<Vec3f> normals, Column<float> curvature,
                    Column<Site> sites) {
  const auto compute = [=](const Batch& batch) {
    const Vec3* anchors = batch.in(anchor_column);
    const Vec3f* normal_of = batch.in(normals);
    const float* curvature_of = batch.in(curvature);
    Site* site_of = batch.out(sites);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      site_of[i] = {};
      if (normal_of[i] == Vec3f{}) continue;
      site_of[i] = {squared_distance(anchors[i], anchors[near_neighbors(batch, i).back()]),
                    squared_distance(anchors[i], anchors[batch.neighbors(i).back()]), normal_of[i],
                    curvature_of[i]};
    }
  };
  return {neighborhood, {anchor_column}, {normals, curvature}, {sites}, compute};
}

/// In proportion to the area that a point stands for. Foliage and clouds of strays are no surface, and
/// count for little; an outlier counts for no more than its nearest neighbour.
double area_of(const Site* sites, std::uint32_t point, std::span<const std::uint32_t> neighbors) {
  constexpr double shapeless_curvature = 0.15;
  const double flatness = std::max(1.0 / 32, 1 - sites[point].curvature / shapeless_curvature);
  return flatness * flatness *
         std::min(sites[point].squared_radius, sites[neighbors.front()].squared_radius) /
         static_cast<double>(neighbors.size());
}

/// Labels the batch's points with fragments that are numbered across the cloud, and files their votes.
void label_points(const Batch& batch, Column<Site> sites, Signed* labels, Findings& findings) {
  const Graph graph(batch, sites);
  const Vec3* anchors = batch.in(anchor_column);
  const std::uint64_t* indices = batch.in(index_column);
  const Site* site_of = batch.in(sites);
  Workspace& workspace = findings.workspaces.local();
  Buffer<Vote>& votes = workspace.votes;
  votes.assign(workspace.fragments.label(batch, graph, labels), {});
  for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
    if (!graph.has_normal(i)) continue;
    votes[labels[i].id()].add(anchors[i], site_of[i].normal, labels[i].flipped(),
                              area_of(site_of, i, batch.neighbors(i)), indices[i]);
  }
  std::unique_lock lock(findings.mutex);
  const std::uint64_t first = findings.votes.size();
  for (const Vote& vote : votes) findings.votes.push_back(vote);
  lock.unlock();
  for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
    if (graph.has_normal(i)) labels[i] = Signed::of(first + labels[i].id(), labels[i].flipped());
  }
}

std::shared_ptr<const Records<Turn>> decide(Findings& findings, Runtime& runtime) {
  runtime.monitor.begin_phase("orient", 0);
  findings.workspaces.clear();
  findings.votes.close();
  Records<Signed> roots(runtime);
  findings.forest.span(findings.votes.size(), roots);
  auto flips = std::make_shared<Records<Turn>>(runtime);
  count_votes(findings.votes, roots, *flips, runtime);
  return flips;
}

Pass turn_normals(Column<Vec3f> normals, Column<Signed> labels,
                  const std::shared_ptr<const Records<Turn>>& flips, Column<Vec3f> turned, Runtime& runtime) {
  const auto compute = [=, &runtime](const Batch& batch) {
    RecordCache<Turn> flip_of(*flips, runtime, 4);
    const Vec3f* normal_of = batch.in(normals);
    const Signed* label_of = batch.in(labels);
    Vec3f* result = batch.out(turned);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const Signed label = label_of[i];
      const bool turn = label.id() != no_fragment && flip_of[label.id()].wanted != label.flipped();
      result[i] = turn ? Vec3f{} - normal_of[i] : normal_of[i];  // Unlike negation, this makes no -0.
    }
  };
  return {.reads_own = {normals, labels}, .writes = {turned}, .compute = compute};
}

/// `target` is a scene or a cloud.
template <class Target>
Column<Vec3f> orient(Target& target, Runtime& runtime, const Neighborhood& neighborhood,
                     Column<Vec3f> normals, Column<float> curvature, Columns keep) {
  const auto sites = Column<Site>::create();
  const auto labels = Column<Signed>::create();
  const auto findings = std::make_shared<Findings>(runtime);

  target.enqueue(describe_sites(neighborhood, normals, curvature, sites));
  target.enqueue({neighborhood, {anchor_column, index_column, sites}, {}, {labels}, [=](const Batch& batch) {
                    label_points(batch, sites, batch.out(labels), *findings);
                  }});
  target.enqueue(
      {neighborhood, {anchor_column, index_column, sites, labels}, {}, {}, [=](const Batch& batch) {
         LinkFinder& links = findings->workspaces.local().links;
         findings->forest.add(links.find(batch, Graph(batch, sites), batch.in(labels)));
       }});
  keep.insert(keep.end(), {normals, labels});
  target.flush(keep);

  const auto turned = Column<Vec3f>::create();
  target.enqueue(turn_normals(normals, labels, decide(*findings, runtime), turned, runtime));
  return turned;
}

}  // namespace
}  // namespace orientation

void orient_consistently(Scene& scene, const Neighborhood& neighborhood, Column<float> curvature) {
  scene.set_normals(
      orientation::orient(scene, scene.runtime(), neighborhood, scene.normals().value(), curvature, {}));
}

Column<Vec3f> consistent_normals(Cloud& cloud, Runtime& runtime, const Neighborhood& neighborhood,
                                 Column<Vec3f> normals, Column<float> curvature, const Columns& keep) {
  return orientation::orient(cloud, runtime, neighborhood, normals, curvature, keep);
}

}  // namespace pointsweep
