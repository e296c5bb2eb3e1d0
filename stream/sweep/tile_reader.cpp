#include "stream/sweep/tile_reader.h"

#include <algorithm>

namespace pointsweep {
namespace {

/// On disk, skipping less than this is dearer than reading it.
constexpr std::size_t widest_gap = 2 * BlobStore::page_bytes;

template <class Coding>
void unpack(Coding coding, const std::byte* from, const Run& run, Vec3* positions, std::uint64_t* indices) {
  const std::size_t count = run.slots.count;
  if (positions != nullptr) {
    Vec3* to = positions + run.local;
    for (std::size_t i = 0; i < count; ++i) to[i] = coding.position(from + i * Coding::bytes);
  }
  if (indices != nullptr) {
    std::uint64_t* to = indices + run.local;
    for (std::size_t i = 0; i < count; ++i) to[i] = Coding::index(from + i * Coding::bytes);
  }
}

void warm(const Blob& blob, std::size_t start, std::size_t value_bytes, std::span<const Run> runs) {
  for (const Run& run : runs.subspan(1))
    BlobStore::warm(blob, start + run.slots.first * value_bytes, run.slots.count * value_bytes);
}

}  // namespace

TileReader::TileReader(const TileSet& tiles, NearPoints& points, std::span<const double> reaches,
                       std::size_t axis, Runtime& runtime)
    : tiles_(tiles),
      points_(points),
      reaches_(reaches),
      axis_(axis),
      store_(runtime.store),
      stretch_(runtime.charge("reading tiles")),
      runs_(runtime.charge("reading tiles")),
      sparse_(runtime.store, runtime.charge("reading tiles")) {}

/// Calls `take(run, bytes)` with the values of each run.
template <class Take>
void TileReader::read_runs(const Blob& blob, std::size_t start, std::size_t value_bytes,
                           std::span<const Run> runs, Take take) const {
  const std::size_t gap = blob.on_disk ? widest_gap / value_bytes : 0;
  warm(blob, start, value_bytes, runs);
  while (!runs.empty()) {
    const std::size_t first = runs[0].slots.first;
    std::size_t last = first;
    std::size_t count = 0;
    for (; count < runs.size() && runs[count].slots.first <= last + gap; ++count) {
      last = std::max<std::size_t>(last, runs[count].slots.first + runs[count].slots.count);
    }
    const std::size_t bytes = (last - first) * value_bytes;
    if (stretch_.size() < bytes) stretch_.resize(bytes);
    store_.read(blob, start + first * value_bytes, {stretch_.data(), bytes});
    for (const Run& run : runs.first(count)) take(run, &stretch_[(run.slots.first - first) * value_bytes]);
    runs = runs.subspan(count);
  }
}

void TileReader::read_leaves(std::uint32_t tile, std::span<Leaf> leaves) const {
  store_.read(points_[tile], 0, std::as_writable_bytes(leaves));
}

void TileReader::read_points(std::uint32_t tile, std::span<const SlotRange> ranges, Vec3* positions,
                             std::uint64_t* indices) const {
  runs_.clear();
  std::uint32_t local = 0;
  for (const SlotRange& range : ranges)
    runs_.push_back({tile, range, std::exchange(local, local + range.count)});
  gather_points(runs_, positions, indices);
}

void TileReader::gather_points(std::span<const Run> runs, Vec3* positions, std::uint64_t* indices) const {
  if (runs.empty()) return;
  const std::uint32_t tile = runs[0].tile;
  const PointLayout& layout = tiles_.layout();
  with_coding(layout, [&](const auto& coding) {
    read_runs(points_[tile], directory()[tile].leaves * sizeof(Leaf), layout.payload_offset(), runs,
              [&](const Run& run, const std::byte* from) { unpack(coding, from, run, positions, indices); });
  });
}

void TileReader::gather_values(const Blob& column, std::size_t value_bytes, std::span<const Run> runs,
                               std::byte* values) const {
  if (const std::size_t count = directory()[runs[0].tile].count; column.bytes < count * value_bytes) {
    sparse_.open(column, count, value_bytes);
    for (const Run& run : runs) sparse_.expand(run.slots, values + run.local * value_bytes);
    return;
  }
  if (column.on_disk && runs.size() > 1) {
    read_runs(column, 0, value_bytes, runs, [&](const Run& run, const std::byte* from) {
      std::memcpy(values + run.local * value_bytes, from, run.slots.count * value_bytes);
    });
    return;
  }
  warm(column, 0, value_bytes, runs);
  for (const Run& run : runs) {
    store_.read(column, run.slots.first * value_bytes,
                {values + run.local * value_bytes, run.slots.count * value_bytes});
  }
}

}  // namespace pointsweep
