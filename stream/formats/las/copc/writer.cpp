#include "stream/formats/las/copc/writer.h"

#include <fmt/core.h>
#include <oneapi/tbb/parallel_pipeline.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "pointsweep/error.h"
#include "stream/formats/las/chunks/chunk_coder.h"
#include "stream/formats/las/copc/hierarchy.h"
#include "stream/formats/las/copc/octree.h"

namespace pointsweep::copc {
namespace {

constexpr const char* purpose = "sorting the points of COPC";
/// A node's points are put back in input order, which compresses best, in pieces of this size.
constexpr std::size_t piece_bytes = 1536 * kibibyte;

/// Gives each record its key, in parallel.
void feed(Spool& records, const Cube& cube, RecordSorter& sorter, Runtime& runtime) {
  const std::size_t record_bytes = records.record_bytes();
  const std::size_t point_bytes = sizeof(LeadingKey) + record_bytes;
  const std::uint64_t step = 128 * kibibyte / point_bytes;
  std::atomic<std::uint64_t> next = 0;
  runtime.monitor.begin_phase("sort for COPC", records.size());
  const std::size_t lanes = std::min<std::uint64_t>(runtime.threads, records.size() / (8 * step) + 1);
  laz::run_lanes(lanes, [&](std::size_t) {
    Buffer<std::byte> block(step * record_bytes, runtime.charge(purpose));
    Buffer<std::byte> points(step * point_bytes, runtime.charge(purpose));
    for (std::uint64_t first = next.fetch_add(step); first < records.size(); first = next.fetch_add(step)) {
      const std::size_t count = std::min(step, records.size() - first);
      records.read(first, {block.data(), count * record_bytes});
      records.consume(first, count);
      for (std::size_t at = 0; at < count; ++at) {
        const std::byte* record = &block[at * record_bytes];
        store(&points[at * point_bytes], cube.key_of(record, first + at));
        copy_short(&points[at * point_bytes + sizeof(LeadingKey)], record, record_bytes);
      }
      sorter.add({points.data(), count * point_bytes});
      runtime.monitor.advance(count);
    }
  });
  sorter.close();
}

/// Compresses one node at a time.
class NodeEncoder {
 public:
  NodeEncoder(const laz::Scheme& scheme, Runtime& runtime)
      : runtime_(runtime),
        record_bytes_(scheme.shape.bytes()),
        chunk_(scheme, runtime),
        points_(runtime.charge(purpose)),
        order_(runtime.charge(purpose)),
        records_(runtime.charge(purpose)) {}

  /// With room for the piece's order and for its coded bytes.
  static std::size_t memory_bytes(const laz::Scheme& scheme) {
    return laz::ChunkEncoder::memory_bytes(scheme) + piece_bytes * 5 / 2;
  }

  void take(Node node) { node_ = std::move(node); }

  void encode() {
    Spool& points = *node_.points;
    const std::size_t point_bytes = points.record_bytes();
    const std::uint64_t most = piece_bytes / point_bytes;
    for (std::uint64_t first = 0; first < points.size(); first += most) {
      const std::size_t count = std::min(most, points.size() - first);
      make_room(points_, count * point_bytes);
      make_room(order_, 2 * count);
      points.read(first, {points_.data(), count * point_bytes});
      points.consume(first, count);
      const std::span order(order_.data(), count);
      for (std::size_t at = 0; at < count; ++at) {
        order[at] = {Cube::number_of(load<LeadingKey>(&points_[at * point_bytes])), at * point_bytes};
      }
      sort_ranked(order, {order_.data() + count, count});
      encode_in(order);
      runtime_.monitor.advance(count);
    }
  }

  Entry write(ByteSink& sink, laz::ChunkTableWriter& table) {
    const std::uint64_t count = std::exchange(node_.points, nullptr)->size();
    if (count == 0) return {node_.key};
    const std::uint64_t offset = table.position();
    const std::uint64_t bytes = chunk_.write(sink);
    if (std::max(count, bytes) > INT32_MAX) {
      throw InputError(
          fmt::format("{}: {} points lie at one place, which is more than a node of COPC holds; remove "
                      "duplicates with -s voxel, or write LAZ",
                      sink.name(), count));
    }
    table.add(static_cast<std::uint32_t>(count), static_cast<std::uint32_t>(bytes));
    return {node_.key, offset, static_cast<std::int32_t>(bytes), static_cast<std::int32_t>(count)};
  }

 private:
  /// The old and the new are never both held.
  template <class T>
  static void make_room(Buffer<T>& buffer, std::size_t size) {
    if (buffer.size() >= size) return;
    buffer = Buffer<T>(buffer.get_allocator());
    buffer.resize(size);
  }

  void encode_in(std::span<const Ranked> order) {
    const std::size_t step = 28 * kibibyte / record_bytes_;
    make_room(records_, step * record_bytes_);
    for (std::size_t first = 0; first < order.size(); first += step) {
      const std::size_t count = std::min(step, order.size() - first);
      for (std::size_t at = 0; at < count; ++at) {
        copy_short(&records_[at * record_bytes_], &points_[order[first + at].place + sizeof(LeadingKey)],
                   record_bytes_);
      }
      chunk_.add({records_.data(), count * record_bytes_});
    }
  }

  Runtime& runtime_;
  std::size_t record_bytes_;
  laz::ChunkEncoder chunk_;
  Node node_;
  Buffer<std::byte> points_;
  Buffer<Ranked> order_;
  Buffer<std::byte> records_;
};

/// One thread at a time cuts nodes from the sorted points while others compress them; they are written in
/// order.
void write_nodes(Octree& octree, const laz::Scheme& scheme, std::size_t lanes, Runtime& runtime,
                 const std::function<void(NodeEncoder&)>& write) {
  std::vector<std::unique_ptr<NodeEncoder>> encoders(lanes);
  std::size_t turn = 0;
  const auto cut = [&](tbb::flow_control& flow) -> NodeEncoder* {
    std::optional<Node> node = octree.next();
    if (!node) {
      flow.stop();
      return nullptr;
    }
    std::unique_ptr<NodeEncoder>& encoder = encoders[turn++ % lanes];
    if (!encoder) encoder = std::make_unique<NodeEncoder>(scheme, runtime);
    encoder->take(std::move(*node));
    return encoder.get();
  };
  const auto encode = [](NodeEncoder* encoder) {
    encoder->encode();
    return encoder;
  };
  using Mode = tbb::filter_mode;
  tbb::parallel_pipeline(
      lanes, tbb::make_filter<void, NodeEncoder*>(Mode::serial_in_order, cut) &
                 tbb::make_filter<NodeEncoder*, NodeEncoder*>(Mode::parallel, encode) &
                 tbb::make_filter<NodeEncoder*, void>(Mode::serial_in_order,
                                                      [&](NodeEncoder* encoder) { write(*encoder); }));
}

}  // namespace

void write_points(Spool& records, const las::Totals& totals, las::Envelope& envelope, ByteSink& sink,
                  Runtime& runtime) {
  const laz::Scheme& scheme = envelope.scheme();
  const std::uint64_t allowance = runtime.memory.working_share() / 3;
  const std::size_t point_bytes = sizeof(LeadingKey) + scheme.shape.bytes();
  const std::size_t capacity = laz::chunk_points_for(scheme.shape);
  const Cube cube(envelope.header(), totals);
  // Longer runs spare a large cloud a level of merging.
  const std::uint64_t idle = std::max(runtime.memory.available(), allowance) - allowance;
  RecordSorter sorter(runtime, allowance / 4 + idle / 2, keyed_order(point_bytes, runtime.charge(purpose)));
  feed(records, cube, sorter, runtime);

  runtime.monitor.begin_phase("write COPC", totals.count);
  Octree octree(cube, sorter, point_bytes, capacity, runtime);
  laz::ChunkTableWriter table(sink, envelope.points_offset(), scheme, runtime.charge("a LAZ chunk table"));
  HierarchyWriter hierarchy(runtime);
  const std::uint64_t room = allowance - allowance / 4 - capacity * point_bytes;
  // With more lanes than threads, a large node does not keep the others waiting.
  const std::size_t lanes = std::clamp<std::uint64_t>(
      room / NodeEncoder::memory_bytes(scheme), 1,
      std::min<std::uint64_t>(3 * runtime.threads - 2, totals.count / capacity + 1));
  write_nodes(octree, scheme, lanes, runtime,
              [&](NodeEncoder& node) { hierarchy.add(node.write(sink, table)); });

  Info info{cube.center(), cube.half_size(), std::ldexp(2 * cube.half_size(), -Cube::cell_levels)};
  if (totals.earliest <= totals.latest) {
    info.earliest_time = totals.earliest;
    info.latest_time = totals.latest;
  }
  const std::uint64_t points_end = table.finish();
  envelope.finish(totals, points_end, hierarchy.write(sink, points_end, info));
  sink.overwrite(Info::offset, las::raw_bytes(info));
}

}  // namespace pointsweep::copc
