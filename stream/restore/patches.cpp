#include "stream/restore/patches.h"

#include <fmt/core.h>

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
  Pass pass{.reads_own = {index_column}, .compute = [this](const Batch& batch) { emit(batch); }};
  for (const RowRecipe::Source& source : recipe.sources()) pass.reads_own.push_back(source.column);
  if (outcome.positions) pass.reads_own.push_back(*outcome.positions);
  if (outcome.keep) pass.reads_own.push_back(*outcome.keep);
  outcome.cloud.enqueue(std::move(pass));
  outcome.cloud.finish();
  sorter_.close();
}

void Patches::emit(const Batch& batch) {
  constexpr std::size_t group = 256;
  const std::uint64_t* indices = batch.in(index_column);
  const std::uint8_t* keep = outcome_.keep ? batch.in(*outcome_.keep) : nullptr;
  KeySorter::Writer writer(sorter_);
  std::array<std::uint32_t, group> points;
  std::array<std::byte*, group> patches;
  for (std::uint32_t next = batch.first(); next < batch.last();) {
    const std::size_t room = std::min(group, writer.room());
    std::size_t count = 0;
    for (; count < room && next < batch.last(); ++next) {
      points[count] = next;
      count += keep == nullptr || keep[next] != 0 ? 1 : 0;
    }
    for (std::size_t i = 0; i < count; ++i) patches[i] = writer.next(indices[points[i]]);
    emit_group(batch, {points.data(), count}, {patches.data(), count});
  }
}

void Patches::emit_group(const Batch& batch, std::span<const std::uint32_t> points,
                         std::span<std::byte* const> patches) {
  for (const RowRecipe::Source& source : recipe_.sources()) {
    const std::byte* values = batch.bytes(source.column);
    source.copies.for_each([=, stride = source.column.bytes](std::size_t from, std::size_t to, auto bytes) {
      for (std::size_t i = 0; i < points.size(); ++i)
        copy_short(patches[i] + to, values + points[i] * stride + from, bytes);
    });
  }
  if (outcome_.positions) encode_positions(batch.in(*outcome_.positions), points, patches);
  if (!outcome_.keeps_points) count_by_part(batch.in(index_column), points);
}

void Patches::encode_positions(const Vec3* positions, std::span<const std::uint32_t> points,
                               std::span<std::byte* const> patches) {
  Box box;
  for (const std::uint32_t point : points) box.add(positions[point]);
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const Field field = *recipe_.patch().find(std::array{"x", "y", "z"}[axis]);
    const bool is_float = field.type == ScalarType::float32 && !field.is_scaled();
    for (std::size_t i = 0; i < points.size(); ++i) {
      const double value = positions[points[i]][axis];
      if (is_float) {
        store(patches[i] + field.position, static_cast<float>(value));
      } else if (!field.set(patches[i], value)) {
        throw InputError(
            fmt::format("a point moved to {} = {}, beyond what the input's {} coordinates can hold; "
                        "convert the input to PLY with floating-point coordinates first",
                        field.name, value, name_of(field.type)));
      }
    }
  }
  const std::lock_guard lock(mutex_);
  bounds_.add(box);
}

void Patches::count_by_part(const std::uint64_t* indices, std::span<const std::uint32_t> points) {
  const std::lock_guard lock(mutex_);
  if (counts_.size() == 1) {
    counts_[0] += points.size();
    return;
  }
  for (const std::uint32_t point : points)
    ++counts_[part_of(part_starts_, indices[point] / outcome_.index_stride)];
}

}  // namespace pointsweep
