#include "core/engine/scene_passes.h"

#include <algorithm>

namespace pointsweep {
namespace {

bool is_plain(const CoordinateGrid& grid, ScalarType type) {
  return std::ranges::all_of(grid.axes,
                             [&](const Field& axis) { return axis.type == type && !axis.is_scaled(); });
}

}  // namespace

Pass snapping_pass(const CoordinateGrid& grid, Column<Vec3> old, Column<Vec3> wanted, Column<Vec3> snapped,
                   const Counter& moved) {
  const bool as_floats = is_plain(grid, ScalarType::float32);
  return {.reads_own = {old, wanted}, .writes = {snapped}, .compute = [=](const Batch& batch) {
            const Vec3* before = batch.in(old);
            const Vec3* exact = batch.in(wanted);
            Vec3* after = batch.out(snapped);
            if (!batch.chosen()) {
              std::copy_n(before + batch.first(), batch.size(), after + batch.first());
              return;
            }
            std::uint64_t count = 0;
            for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
              const Vec3 p = as_floats ? widen(narrow(exact[i])) : grid.snap(exact[i]);
              const bool is_valid = is_finite(p);
              after[i] = is_valid ? p : before[i];
              count += is_valid && p != before[i] ? 1 : 0;
            }
            *moved += count;
          }};
}

Pass copying_pass(const CoordinateGrid& grid, Column<Vec3> old, AnyColumn wanted, AnyColumn snapped,
                  const Counter& added) {
  return {.reads_own = {old, wanted}, .writes = {snapped}, .compute = [=](const Batch& batch) {
            const std::size_t copies = wanted.bytes / sizeof(Vec3);
            const auto* exact = reinterpret_cast<const Vec3*>(batch.bytes(wanted));
            auto* after = reinterpret_cast<Vec3*>(batch.bytes(snapped));
            std::uint64_t count = 0;
            for (std::size_t point = batch.first(); point < batch.last(); ++point) {
              if (!batch.chosen()) {
                std::fill_n(after + point * copies, copies, Vec3{infinity, infinity, infinity});
                after[point * copies] = batch.in(old)[point];
                continue;
              }
              std::uint64_t made = 0;
              for (std::size_t i = point * copies; i < (point + 1) * copies; ++i) {
                after[i] = grid.snap(exact[i]);
                made += is_finite(after[i]) ? 1 : 0;
              }
              count += made > 0 ? made - 1 : 0;
            }
            *added += count;
          }};
}

Pass counting_pass(Column<std::uint8_t> keep, const Counter& removed) {
  return {.reads_own = {keep}, .compute = [=](const Batch& batch) {
            *removed += std::count(batch.in(keep) + batch.first(), batch.in(keep) + batch.last(), 0);
          }};
}

Pass sparing_pass(Column<std::uint8_t> keep, Column<std::uint8_t> spared) {
  return {.reads_own = {keep}, .writes = {spared}, .compute = [=](const Batch& batch) {
            const std::uint8_t* from = batch.in(keep);
            std::uint8_t* to = batch.out(spared);
            for (std::uint32_t i = batch.first(); i < batch.last(); ++i) to[i] = batch.chosen() ? from[i] : 1;
          }};
}

Pass flattening_pass(Column<Vec3> positions, Column<Vec3> in_plan) {
  return {.reads_own = {positions}, .writes = {in_plan}, .compute = [=](const Batch& batch) {
            const Vec3* from = batch.in(positions);
            Vec3* to = batch.out(in_plan);
            for (std::uint32_t i = batch.first(); i < batch.last(); ++i) to[i] = {from[i].x, from[i].y, 0};
          }};
}

Pass decoding_pass(AnyColumn column, const Field& field, Column<double> values) {
  return {.reads_own = {column}, .writes = {values}, .compute = [=](const Batch& batch) {
            const std::byte* from = batch.bytes(column);
            double* to = batch.out(values);
            for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
              to[i] = field.get(from + i * column.bytes);
          }};
}

Pass encoding_pass(Column<double> values, const Field& field, AnyColumn column) {
  return {.reads_own = {values}, .writes = {column}, .compute = [=](const Batch& batch) {
            const double* from = batch.in(values);
            std::byte* to = batch.bytes(column);
            for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
              ensure(field.set(to + i * column.bytes, from[i]), "a wider type cannot hold a value");
          }};
}

Pass evaluating_pass(const Expression& expression, const std::vector<Column<double>>& variables,
                     Column<double> results) {
  return {.reads_own = {variables.begin(), variables.end()},
          .writes = {results},
          .compute = [=](const Batch& batch) {
            std::vector<const double*> columns(variables.size());
            for (std::size_t i = 0; i < columns.size(); ++i)
              columns[i] = batch.in(variables[i]) + batch.first();
            expression.evaluate(columns, batch.size(), batch.out(results) + batch.first());
          }};
}

}  // namespace pointsweep
