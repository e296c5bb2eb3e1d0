#include "stream/restore/patches.h"

#include <array>

#include "stream/input/row_access.h"

namespace pointsweep {

Patches::Patches(const Outcome& outcome, const RowRecipe& recipe, std::uint64_t input_rows,
                 std::span<const std::uint64_t> part_starts, Runtime& runtime)
    : outcome_(outcome),
      recipe_(recipe),
      part_starts_(part_starts),
      sorter_(runtime, input_rows * outcome.index_stride, outcome.cloud.size(), recipe.patch().row_bytes(),
              recipe.schema().row_bytes() + 1),
      counts_(part_starts.size()) {
  Pass pass{.reads_own = outcome.columns(), .compute = [this](const Batch& batch) { emit(batch); }};
  pass.reads_own.push_back(index_column);
  outcome.cloud.enqueue(std::move(pass));
  outcome.cloud.finish();
  sorter_.close();
}

void Patches::emit(const Batch& batch) {
  constexpr std::size_t group = 256;
  const std::uint64_t* indices = batch.in(index_column);
  const std::uint8_t* keep = outcome_.keep ? batch.in(*outcome_.keep) : nullptr;
  const std::uint64_t* origins = outcome_.origins ? batch.in(*outcome_.origins) : nullptr;
  const std::uint64_t stride = outcome_.index_stride;
  KeySorter::Writer writer(sorter_);
  std::array<std::uint64_t, group> keys;
  std::array<std::uint32_t, group> points;
  std::array<std::byte*, group> patches;
  for (std::uint32_t next = batch.first(); next < batch.last();) {
    const std::size_t room = std::min(group, writer.room());
    std::size_t count = 0;
    for (; count < room && next < batch.last(); ++next) {
      points[count] = next;
      count += keep == nullptr || keep[next] != 0 ? 1 : 0;
    }
    for (std::size_t i = 0; i < count; ++i) {
      const std::uint32_t point = points[i];
      keys[i] = origins == nullptr ? indices[point] : origins[point] * stride + indices[point] % stride;
      patches[i] = writer.next(keys[i]);
    }
    const Box box = recipe_.write_patches(batch, {points.data(), count}, {patches.data(), count});
    if (box.empty() && outcome_.keeps_points) continue;
    const std::lock_guard lock(mutex_);
    bounds_.add(box);
    if (!outcome_.keeps_points) count_by_part({keys.data(), count});
  }
}

void Patches::count_by_part(std::span<const std::uint64_t> keys) {
  if (counts_.size() == 1) {
    counts_[0] += keys.size();
    return;
  }
  for (const std::uint64_t key : keys) ++counts_[part_of(part_starts_, key / outcome_.index_stride)];
}

}  // namespace pointsweep
