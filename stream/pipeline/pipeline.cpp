#include "stream/pipeline/pipeline.h"

#include "core/kd_tree/engine.h"
#include "stream/restore/row_streams.h"
#include "stream/sort/cell_tree.h"
#include "stream/sweep/engine.h"

namespace pointsweep {

Pipeline::Pipeline(RowSource& input, const Chain& chain, const Settings& settings, Runtime& runtime)
    : input_(input), chain_(chain), settings_(settings), runtime_(runtime), points_(input, chain, runtime) {
  runtime.monitor.report().points_in = input.size();
}

std::size_t Pipeline::axis() {
  constexpr std::size_t sample_size = 2048;
  if (axis_) return *axis_;
  if (settings_.axis == Axis::automatic) {
    Buffer<SortKey> sample = draw_sample(points_, points_.layout(), sample_size, runtime_);
    axis_ = thinnest_axis(sample);
  } else {
    axis_ = static_cast<std::size_t>(settings_.axis);
  }
  runtime_.monitor.report().axis = std::string(1, "xyz"[*axis_]);
  return *axis_;
}

std::unique_ptr<Cloud> Pipeline::load() {
  engine_ = settings_.engine == EngineKind::kdtree ? make_kd_tree_engine(runtime_, settings_.split)
                                                   : make_sweep_engine(runtime_, axis());
  std::unique_ptr<Cloud> cloud = engine_->load(points_, points_.layout());
  runtime_.monitor.report().non_finite_points = input_.size() - cloud->size();
  return cloud;
}

std::unique_ptr<RowStream> Pipeline::run_chain(std::span<const std::uint64_t> part_starts) {
  CloudScene scene(runtime_, load(), input_.schema(), points_.columns(), input_.stations());
  std::unique_ptr<RowStream> rows = patched_rows(input_, part_starts, scene.apply(chain_), runtime_);
  scene.report_tallies();
  return rows;
}

std::unique_ptr<RowStream> Pipeline::process(std::span<const std::uint64_t> part_starts) {
  std::unique_ptr<RowStream> rows =
      chain_.empty() ? copied_rows(input_, part_starts, runtime_) : run_chain(part_starts);
  if (settings_.order == Order::sweep) rows = rows_along(std::move(rows), axis(), runtime_);
  std::uint64_t count = 0;
  for (std::size_t part = 0; part < part_starts.size(); ++part) count += rows->count(part);
  runtime_.monitor.report().points_out = count;
  return rows;
}

}  // namespace pointsweep
