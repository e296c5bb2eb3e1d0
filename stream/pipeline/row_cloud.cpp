#include "stream/pipeline/row_cloud.h"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <utility>

#include "core/base/pool.h"
#include "core/system/trace.h"
#include "stream/sort/tile_set.h"

namespace pointsweep {
namespace {

constexpr const char* purpose = "a pass over the rows";
constexpr std::size_t batch_rows = 1024;
/// One thread takes so many rows at a time, and a stored column has a blob for them.
constexpr std::size_t stretch_rows = 8 * BlobStore::page_bytes;

class RowCloud final : public Cloud {
 public:
  RowCloud(std::vector<InputPoints> sources, Engine& engine, Runtime& runtime)
      : Cloud(runtime, engine, sources.front().layout()),
        sources_(std::move(sources)),
        layout_(sources_.front().layout()),
        rows_(sources_.front().size()),
        stretches_each_((rows_ + stretch_rows - 1) / stretch_rows) {}

  std::uint64_t size() const override {
    if (!size_) size_ = scan({}, {});
    return *size_;
  }

 private:
  /// A column of one sweep.
  struct Lane {
    AnyColumn column;
    std::optional<std::size_t> offset;  ///< In a record, if it comes from the rows.
    const BlobList* from = nullptr;
    BlobList* to = nullptr;

    /// Whether its buffer holds a whole stretch, or else one batch.
    bool is_stored() const { return from != nullptr || to != nullptr; }
  };

  struct Workspace {
    Workspace(std::span<const Lane> lanes, std::size_t record_bytes, Charge charge)
        : records(batch_rows * record_bytes, charge) {
      for (const Lane& lane : lanes)
        values.emplace_back((lane.is_stored() ? stretch_rows : batch_rows) * lane.column.bytes + 8, charge);
    }

    Buffer<std::byte> records;
    std::vector<Buffer<std::byte>> values;
  };

  void run_sweep(const SweepPlan& plan) override {
    ensure(!plan.search, "a step asks for neighbours among points that are not sorted");
    std::vector<Lane> lanes;
    for (const Pass& pass : plan.passes) {
      for (const Columns* columns : {&pass.reads, &pass.reads_own}) {
        for (const AnyColumn& column : *columns) {
          if (std::ranges::count(lanes, column, &Lane::column) == 0) lanes.push_back(lane_of(column));
        }
      }
      for (const AnyColumn& column : pass.writes) {
        Lane& lane = lanes.emplace_back(Lane{column});
        if (contains(plan.keep, column))
          lane.to = &stored_.try_emplace(column.id, runtime(), stretches()).first->second;
      }
    }
    runtime().monitor.begin_phase("scan", rows_ * sources_.size());
    size_ = scan(plan.passes, lanes);
    std::erase_if(stored_, [&](const auto& entry) {
      return std::ranges::count(plan.keep, entry.first, &AnyColumn::id) == 0;
    });
  }

  void run_delivery(RecordSource&, AnyColumn, std::span<const std::byte>, const Combine&) override {
    throw std::logic_error("a step sends messages to points that are not sorted");
  }

  std::uint64_t stretches() const { return stretches_each_ * sources_.size(); }

  Lane lane_of(AnyColumn column) const {
    ensure(column != location_column, "a step asks for the locations of points that are not sorted");
    if (const auto found = stored_.find(column.id); found != stored_.end())
      return {.column = column, .from = &found->second};
    return {column, sources_.front().offset_of(column)};
  }

  /// Returns the number of points.
  std::uint64_t scan(std::span<const Pass> passes, std::span<const Lane> lanes) const {
    Pool<Workspace> workspaces([&] {
      return std::make_unique<Workspace>(lanes, layout_.record_bytes(), runtime().charge(purpose));
    });
    Columns wanted;
    for (const Lane& lane : lanes) wanted.push_back(lane.column);
    std::vector<InputPoints> sources;
    sources.reserve(sources_.size());
    for (const InputPoints& source : sources_) sources.push_back(source.with_only(wanted));
    // The threads go through the rows together, so that the disk reads ahead of them.
    std::atomic<std::uint64_t> next{0};
    std::atomic<std::uint64_t> points{0};
    const trace::Loop loop("scan rows");
    tbb::parallel_for(std::uint64_t{0}, stretches(), [&](std::uint64_t) {
      const trace::Task task(loop);
      const std::uint64_t stretch = next++;
      points += scan_stretch(sources[stretch / stretches_each_], stretch, passes, lanes, *workspaces.lease());
    });
    return points;
  }

  std::size_t scan_stretch(const InputPoints& source, std::uint64_t stretch, std::span<const Pass> passes,
                           std::span<const Lane> lanes, Workspace& workspace) const {
    BlobStore& blobs = runtime().store;
    for (std::size_t i = 0; i < lanes.size(); ++i) {
      if (lanes[i].from == nullptr) continue;
      const Blob& blob = (*lanes[i].from)[stretch];
      blobs.read(blob, 0, {workspace.values[i].data(), blob.bytes});
    }
    const std::uint64_t first = stretch % stretches_each_ * stretch_rows;
    const std::uint64_t last = std::min(first + stretch_rows, rows_);
    std::vector<Batch::Binding> bindings(lanes.size());
    std::size_t points = 0;
    for (std::uint64_t row = first; row < last; row += batch_rows) {
      for (std::size_t i = 0; i < lanes.size(); ++i) {
        const AnyColumn column = lanes[i].column;
        bindings[i] = {column, &workspace.values[i][lanes[i].is_stored() ? points * column.bytes : 0]};
      }
      const std::span records(workspace.records.data(),
                              std::min<std::uint64_t>(batch_rows, last - row) * layout_.record_bytes());
      source.read(row, records);
      const Batch batch(0, unpack(records, lanes, bindings), {}, bindings);
      for (const Pass& pass : passes.first(batch.size() > 0 ? passes.size() : 0)) pass.compute(batch);
      points += batch.size();
    }
    for (std::size_t i = 0; i < lanes.size(); ++i) {
      if (lanes[i].to != nullptr)
        (*lanes[i].to)[stretch] = blobs.put({workspace.values[i].data(), points * lanes[i].column.bytes});
    }
    runtime().monitor.advance(last - first);
    return points;
  }

  /// Fills the columns that come from the rows. Returns how many of the records are points.
  std::uint32_t unpack(std::span<const std::byte> records, std::span<const Lane> lanes,
                       std::span<const Batch::Binding> bindings) const {
    return with_coding(layout_, [&]<class Coding>(Coding coding) {
      using Position = typename Coding::Position;
      using Index = typename Coding::Index;
      std::array<const std::byte*, batch_rows> points;
      std::uint32_t count = 0;
      for (std::size_t at = 0, stride = layout_.record_bytes(); at < records.size(); at += stride) {
        points[count] = &records[at];
        count += Coding::is_point(&records[at]) ? 1 : 0;
      }
      for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
        if (!lanes[lane].offset) continue;
        const auto [column, to] = bindings[lane];
        const auto copy = [&, to = to, offset = *lanes[lane].offset]<class From>(From, const auto& convert) {
          for (std::size_t i = 0; i < count; ++i) {
            const auto value = convert(load<From>(points[i] + offset));
            store(to + i * sizeof value, value);
          }
        };
        if (column == anchor_column) {
          copy(Position{}, [coding](const Position& p) { return coding.widened(p); });
        } else if (column == index_column) {
          copy(Index{}, [](Index index) { return std::uint64_t{index}; });
        } else if (column.bytes == sizeof(std::uint64_t)) {
          copy(std::uint64_t{}, std::identity());
        } else {
          for (std::size_t i = 0; i < count; ++i)
            copy_short(to + i * column.bytes, points[i] + *lanes[lane].offset, column.bytes);
        }
      }
      return count;
    });
  }

  const std::vector<InputPoints> sources_;
  const PointLayout& layout_;
  const std::uint64_t rows_;
  const std::uint64_t stretches_each_;
  std::map<std::uint64_t, BlobList> stored_;  // By the column's id.
  mutable std::optional<std::uint64_t> size_;
};

double quantile(std::span<double> values, double share) {
  const auto rank = values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size()));
  std::ranges::nth_element(values, rank);
  return *rank;
}

}  // namespace

bool follow_closely(const InputPoints& points, Runtime& runtime) {
  constexpr std::uint64_t samples = 64;
  constexpr std::uint64_t sample_rows = 32;
  constexpr double near_spacings = 32;
  if (points.size() < 2 * stretch_rows) return true;
  const auto distance = [](const Vec3& a, const Vec3& b) { return std::hypot(a.x - b.x, a.y - b.y); };
  Buffer<std::byte> records(sample_rows * points.record_bytes(), runtime.charge(purpose));
  std::vector<Vec3> starts;
  std::vector<double> steps;
  for (std::uint64_t sample = 0; sample < samples; ++sample) {
    points.read(points.size() / samples * sample, records);
    std::optional<Vec3> last;
    for (std::size_t at = 0; at < records.size(); at += points.record_bytes()) {
      const Vec3 position = points.layout().position(&records[at]);
      if (!is_finite(position)) continue;
      last ? steps.push_back(distance(*last, position)) : starts.push_back(position);
      last = position;
    }
  }
  std::vector<double> spans;
  for (std::size_t a = 0; a < starts.size(); ++a) {
    for (std::size_t b = 0; b < a; ++b) spans.push_back(distance(starts[a], starts[b]));
  }
  if (steps.empty() || spans.empty()) return true;
  // Two points of a square lie half its side apart. The returns of a pulse are near even if pulses are not.
  const double spacing = 2 * quantile(spans, 0.5) / std::sqrt(static_cast<double>(points.size()));
  return quantile(steps, 0.85) <= near_spacings * spacing;
}

std::unique_ptr<Cloud> make_row_cloud(std::vector<InputPoints> sources, Engine& engine, Runtime& runtime) {
  return std::make_unique<RowCloud>(std::move(sources), engine, runtime);
}

}  // namespace pointsweep
