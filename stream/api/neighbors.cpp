#include <fmt/core.h>
#include <tbb/parallel_for.h>

#include <limits>

#include "core/system/output_file.h"
#include "core/system/paths.h"
#include "stream/api/tuned_run.h"
#include "stream/arrays/array_sink.h"
#include "stream/arrays/neighbor_rows.h"
#include "stream/arrays/source_rows.h"
#include "stream/input/input_set.h"
#include "stream/pipeline/disk_space.h"
#include "stream/pipeline/loader.h"
#include "stream/sort/key_sorter.h"

namespace pointsweep {
namespace {

/// Version 1.0 of NumPy's format: a Python dictionary, padded so that the data starts at byte 128.
std::string npy_header(std::uint64_t rows, std::uint32_t columns) {
  constexpr std::size_t length = 118;
  const std::string fields =
      fmt::format("{{'descr': '<i8', 'fortran_order': False, 'shape': ({}, {}), }}", rows, columns);
  return std::string("\x93NUMPY\x01") + '\0' + static_cast<char>(length) + '\0' +
         fmt::format("{:<{}}\n", fields, length - 1);
}

/// Lists travel back to the input's order as `Index`, with its greatest value for a missing neighbour.
template <class Index>
void write_lists(Cloud& cloud, std::uint64_t points, const Neighborhood& neighborhood, OutputFile& output,
                 Runtime& runtime) {
  constexpr Index missing = std::numeric_limits<Index>::max();
  const std::size_t k = neighborhood.k;
  KeySorter sorter(runtime, points, cloud.size(), k * sizeof(Index), k * sizeof(std::int64_t));
  cloud.enqueue(
      {.neighborhood = neighborhood, .reads = {index_column}, .compute = [&sorter, k](const Batch& batch) {
         const std::uint64_t* indices = batch.in(index_column);
         KeySorter::Writer writer(sorter);
         for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
           const auto neighbors = batch.neighbors(i);
           std::byte* list = writer.next(indices[i]);
           for (std::size_t j = 0; j < k; ++j) {
             store(list + j * sizeof(Index),
                   j < neighbors.size() ? static_cast<Index>(indices[neighbors[j]]) : missing);
           }
         }
       }});
  cloud.finish();

  runtime.monitor.begin_phase("write", points);
  output.write(npy_header(points, neighborhood.k));
  sorter.drain([&](const KeySorter::Range& range, std::span<std::byte> rows) -> KeySorter::Finish {
    if (range.records() < range.keys()) std::ranges::fill(rows, std::byte{0xff});
    range.read(runtime.charge("writing neighbours"),
               [&](std::span<const std::uint32_t> places, const std::byte* lists, std::size_t stride) {
                 for (std::size_t i = 0; i < places.size(); ++i) {
                   for (std::size_t j = 0; j < k; ++j) {
                     const auto index = load<Index>(lists + i * stride + j * sizeof(Index));
                     store(&rows[(places[i] * k + j) * sizeof(std::int64_t)],
                           index == missing ? -1 : static_cast<std::int64_t>(index));
                   }
                 }
               });
    return [&, rows, count = range.keys()] {
      output.write(rows);
      runtime.monitor.advance(count);
    };
  });
}

void check_search(const Neighborhood& neighborhood, std::string_view where) {
  if (neighborhood.k < 1 || neighborhood.k > max_neighbors || !(neighborhood.radius >= 0)) {
    throw UsageError(
        fmt::format("k must be from 1 to {}, and the radius must not be negative", max_neighbors));
  }
  if (!where.empty()) const Expression parsed(where);
}

/// Each list goes straight to its row, so no order is restored.
NeighborArrays lists_as_arrays(Cloud& cloud, std::size_t points, bool has_all, const NeighborOptions& options,
                               Runtime& runtime) {
  const std::size_t k = options.neighborhood.k;
  const std::size_t entries = std::min<std::uint64_t>(points, unlimited_memory >> 16) * k;
  NeighborArrays result{points, new_array("indices", ScalarType::int64, entries),
                        new_array("distances", ScalarType::float64, entries)};
  const NeighborRows rows{values_of<std::int64_t>(result.indices), values_of<double>(result.distances), k,
                          options.queries ? points : 0};
  const std::size_t stretch = mebibyte / k;
  tbb::parallel_for(std::size_t{0}, has_all ? 0 : points, stretch, [&](std::size_t first) {
    rows.clear(first, std::min(stretch, points - first));
    runtime.monitor.advance(0);
  });
  cloud.enqueue({.neighborhood = options.neighborhood,
                 .reads = {index_column, anchor_column},
                 .compute = [rows](const Batch& batch) { rows.put(batch); }});
  cloud.finish();
  return result;
}

}  // namespace

NeighborArrays find_neighbors(const Source& source, const NeighborOptions& options, const Settings& settings,
                              Report& report) {
  report = {};
  check_search(options.neighborhood, options.where);
  NeighborArrays result;
  with_runtime(settings, {}, "", report, [&](Runtime& runtime) {
    const SourceRows rows(options.queries ? *options.queries : source, runtime);
    report.points_in = rows.size();
    RunContext context{settings, runtime};
    Selection selection;
    (options.queries ? selection.among : selection.where) = options.where;
    if (options.queries) {
      selection.other.path = "the points that are searched";
      context.open_other = [&](const OtherCloud&, Runtime&) {
        return std::make_unique<SourceRows>(source, runtime);
      };
    }
    Loader loader(rows, selection, {}, context);
    const std::unique_ptr<Cloud> cloud = loader.load();
    rows.verify_unchanged();
    result = lists_as_arrays(*cloud, rows.size(), loader.left_out().count == 0, options, runtime);
    report.points_out = rows.size();
  });
  return result;
}

void write_neighbors(const Files& files, const Neighborhood& neighborhood, const Settings& settings,
                     const Tuning& tuning, Report& report, std::string_view where) {
  check_search(neighborhood, where);
  with_runtime(settings, tuning, files.output, report, [&](Runtime& runtime) {
    OutputFile output(files.output, &runtime.monitor);
    InputSet inputs(
        files, runtime, [&](const Schema& schema, std::uint64_t points, std::uint64_t spooled_bytes) {
          RowExpression::choosing(where, Skips::nothing, schema);
          const std::uint64_t entries = std::min(points, unlimited_memory >> 16) * neighborhood.k;
          require_disk_space({estimate_scratch({schema, points, spooled_bytes}, 4 * neighborhood.k, runtime),
                              entries * sizeof(std::int64_t)},
                             output.target().empty() ? "" : folder_of(output.target()), runtime);
        });
    report.points_in = inputs.size();
    const RunContext context{settings, runtime};
    Selection selection;
    selection.where = where;
    Loader loader(inputs, selection, {}, context);
    const std::unique_ptr<Cloud> cloud = loader.load();
    if (where.empty()) report.non_finite_points = inputs.size() - cloud->size();
    if (inputs.size() > 0) inputs.consume(0, inputs.size());
    const bool is_short = inputs.size() < std::numeric_limits<std::uint32_t>::max();
    (is_short ? write_lists<std::uint32_t> : write_lists<std::uint64_t>)(*cloud, inputs.size(), neighborhood,
                                                                         output, runtime);
    inputs.verify_unchanged();
    output.commit();
    report.points_out = inputs.size();
  });
}

void write_neighbors(const Files& files, const Neighborhood& neighborhood, const Settings& settings,
                     Report& report) {
  write_neighbors(files, neighborhood, settings, {}, report);
}

void write_neighbors(const Files& files, const Neighborhood& neighborhood, std::string_view where,
                     const Settings& settings, Report& report) {
  write_neighbors(files, neighborhood, settings, {}, report, where);
}

}  // namespace pointsweep
