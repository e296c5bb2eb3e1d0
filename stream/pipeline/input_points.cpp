#include "stream/pipeline/input_points.h"

#include <algorithm>
#include <limits>

#include "stream/input/row_access.h"

namespace pointsweep {
namespace {

bool fits_float(const Field& field) {
  return !field.is_scaled() && (field.type == ScalarType::float32 || size_of(field.type) <= 2);
}

}  // namespace

InputPoints::InputPoints(const RowSource& rows, const Chain& chain, Runtime& runtime)
    : rows_(rows), runtime_(runtime) {
  const Schema& schema = rows.schema();
  const auto has = [&](std::string_view name) { return schema.find(name) != nullptr; };
  layout_.float_positions = std::ranges::all_of(
      std::array{"x", "y", "z"}, [&](const char* name) { return fits_float(*schema.find(name)); });
  layout_.short_indices = rows.size() < std::numeric_limits<std::uint32_t>::max();
  carry({"x", "y", "z"}, layout_.float_positions, 0);
  for (const NamedStep& named : chain) {
    const Needs needs = named.step->needs();
    if (needs.uses_normals && !columns_.normals && has("nx") && has("ny") && has("nz")) {
      carry({"nx", "ny", "nz"}, true, layout_.record_bytes());
      layout_.payload.push_back(columns_.normals.emplace(Column<Vec3f>::create()));
    }
    for (const std::string& name : needs.fields) {
      if (!has(name) || columns_.fields.contains(name)) continue;
      carry({name}, false, layout_.record_bytes());
      layout_.payload.push_back(columns_.fields[name] = Column<double>::create());
    }
  }
}

void InputPoints::carry(std::initializer_list<std::string_view> names, bool as_floats, std::size_t offset) {
  for (const std::string_view name : names) {
    transfers_.push_back({*rows_.schema().find(name), as_floats, offset});
    offset += as_floats ? sizeof(float) : sizeof(double);
  }
}

void InputPoints::read(std::uint64_t first, std::span<std::byte> into) const {
  const std::size_t stride = record_bytes();
  const BlockVisit convert = [&](std::uint64_t start, const std::byte* rows, std::size_t count) {
    std::byte* records = &into[(start - first) * stride];
    for (const Transfer& transfer : transfers_) {
      (transfer.as_float ? decode_field<float> : decode_field<double>)(transfer.field, rows,
                                                                       rows_.record_bytes(), count,
                                                                       records + transfer.offset, stride);
    }
    with_layout(layout_, [=]<class Position, class Index>(Position, Index) {
      for (std::size_t i = 0; i < count; ++i)
        store(records + i * stride + sizeof(Position), static_cast<Index>(start + i));
    });
  };
  for_each_block(rows_, first, into.size() / stride, runtime_.charge("reading rows"), convert);
}

}  // namespace pointsweep
