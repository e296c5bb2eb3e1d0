#include <fmt/core.h>

#include "pointsweep/run.h"

namespace pointsweep {
namespace {

Table table_of(std::span<const std::byte> rows, ScalarType type) {
  Table table;
  for (const char* name : {"x", "y", "z"}) table.schema.add({name, type});
  table.rows.assign(rows.begin(), rows.end());
  return table;
}

}  // namespace

Table Table::of(std::span<const Vec3> points) {
  return table_of(std::as_bytes(points), ScalarType::float64);
}

Table Table::of(std::span<const Vec3f> points) {
  return table_of(std::as_bytes(points), ScalarType::float32);
}

std::vector<double> Table::values(std::string_view name) const {
  const Field* field = schema.find(name);
  if (field == nullptr) throw UsageError(fmt::format("the table has no field '{}'", name));
  std::vector<double> result(size());
  for (std::size_t i = 0; i < result.size(); ++i) result[i] = field->get(&rows[i * schema.row_bytes()]);
  return result;
}

std::vector<Vec3> Table::vectors(std::string_view x, std::string_view y, std::string_view z) const {
  const std::array axes{values(x), values(y), values(z)};
  std::vector<Vec3> result(size());
  for (std::size_t i = 0; i < result.size(); ++i) result[i] = {axes[0][i], axes[1][i], axes[2][i]};
  return result;
}

}  // namespace pointsweep
