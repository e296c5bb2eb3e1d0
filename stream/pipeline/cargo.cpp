#include "stream/pipeline/cargo.h"

#include <array>
#include <cstring>

#include "stream/formats/common/column_names.h"
#include "stream/input/row_access.h"

namespace pointsweep {
namespace {

void add_field(Cargo& cargo, const Field* field) {
  if (field == nullptr || cargo.scene.fields.contains(field->name)) return;
  cargo.columns.push_back(cargo.scene.fields[field->name] = Column<double>::create());
  cargo.transfers.push_back({cargo.columns.back(), 0, Transfer::As::float64, *field});
}

void add_normals(Cargo& cargo) {
  const Schema& schema = cargo.scene.schema;
  const std::array fields{schema.find("nx"), schema.find("ny"), schema.find("nz")};
  if (cargo.scene.normals || std::ranges::count(fields, nullptr) > 0) return;
  cargo.columns.push_back(cargo.scene.normals.emplace(Column<Vec3f>::create()));
  for (std::size_t axis = 0; axis < 3; ++axis)
    cargo.transfers.push_back(
        {cargo.columns.back(), axis * sizeof(float), Transfer::As::float32, *fields[axis]});
}

/// A name that the rows lack may yet be made by a step.
void add_variables(Cargo& cargo, const Expression& expression, std::span<const FileStart> files) {
  using Kind = Expression::Variable::Kind;
  const Schema& schema = cargo.scene.schema;
  for (const Expression::Variable& variable : expression.variables()) {
    if (variable.kind == Kind::noise) {
      add_field(cargo, schema.find("classification"));
      add_field(cargo, schema.find("outlier"));
    } else if (variable.kind == Kind::field) {
      const Field* field = find_spelled(schema.fields(), variable.field.name);
      if (field != nullptr && !is_coordinate(field->name)) add_field(cargo, field);
    } else if (!cargo.scene.numbers.contains(variable.kind)) {
      cargo.columns.push_back(cargo.scene.numbers[variable.kind] = Column<double>::create());
      const RowExpression number(variable.kind == Kind::index ? "index" : "file", schema, files);
      cargo.transfers.push_back({cargo.columns.back(), 0, Transfer::As::float64, variable.field, number});
    }
  }
}

}  // namespace

void Transfer::run(std::uint64_t first, const std::byte* rows, std::size_t row_bytes, std::size_t count,
                   std::byte* to, std::size_t stride) const {
  to += offset;
  if (number) {
    std::array<double, most_block_rows> values;
    number->evaluate(first, rows, count, values.data());
    for (std::size_t i = 0; i < count; ++i) store(to + i * stride, values[i]);
  } else if (as == As::stored) {
    with_type(field.type, [=, from = rows + field.position]<class T>(T) {
      for (std::size_t i = 0; i < count; ++i) std::memcpy(to + i * stride, from + i * row_bytes, sizeof(T));
    });
  } else {
    (as == As::float32 ? decode_field<float> : decode_field<double>)(field, rows, row_bytes, count, to,
                                                                     stride);
  }
}

std::vector<Transfer> position_transfers(const Schema& schema, AnyColumn column, Transfer::As as) {
  const std::size_t bytes = as == Transfer::As::float64 ? sizeof(double) : sizeof(float);
  return {{column, 0, as, *schema.find("x")},
          {column, bytes, as, *schema.find("y")},
          {column, 2 * bytes, as, *schema.find("z")}};
}

Cargo::Cargo(const Schema& schema, std::span<const Station> stations, std::span<const FileStart> files,
             std::span<const NamedStep> steps)
    : scene{schema, {stations.begin(), stations.end()}, {files.begin(), files.end()}} {
  for (const NamedStep& named : steps) {
    const Needs needs = named.step->needs();
    if (needs.uses_normals) add_normals(*this);
    for (const std::string& name : needs.fields) add_field(*this, schema.find(name));
    for (const std::string& text : needs.expressions) add_variables(*this, Expression(text), files);
  }
}

}  // namespace pointsweep
