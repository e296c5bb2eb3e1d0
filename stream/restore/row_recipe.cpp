#include "stream/restore/row_recipe.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "core/base/field_types.h"
#include "stream/formats/common/column_names.h"

namespace pointsweep {
namespace {

const OutputField* find_published(const Outcome& outcome, std::string_view name) {
  for (const Publication& publication : outcome.publications) {
    const auto found = std::ranges::find(publication.fields, name, &OutputField::name);
    if (found != publication.fields.end() && !name.empty()) return &*found;
  }
  return nullptr;
}

}  // namespace

void Copies::add(std::size_t from, std::size_t to, std::size_t bytes) {
  if (!ranges_.empty() && ranges_.back().from + ranges_.back().bytes == from &&
      ranges_.back().to + ranges_.back().bytes == to) {
    ranges_.back().bytes += bytes;
  } else {
    ranges_.push_back({from, to, bytes});
  }
}

RowRecipe::RowRecipe(const Schema& input, const Outcome& outcome)
    : input_bytes_(input.row_bytes()), positions_(outcome.positions) {
  for (const Field& field : input.fields()) {
    if (const OutputField* published = find_published(outcome, field.name)) {
      ensure(!is_coordinate(field.name), "coordinates are published rather than moved");
      add_computed({field.name, published->type, published->scale, published->offset}, &field,
                   published->fill);
    } else if (is_coordinate(field.name) && outcome.positions) {
      add_computed(outcome.grid ? outcome.grid->axes[field.name[0] - 'x'] : field, &field, std::nullopt);
    } else {
      from_input_.add(field.position, schema_.row_bytes(), size_of(field.type));
      schema_.add(field);
    }
  }
  for (const auto& [column, fields] : outcome.publications) {
    Source& source = sources_.emplace_back(Source{column});
    std::size_t position = 0;
    for (const OutputField& field : fields) {
      if (!field.name.empty()) {
        if (input.find(field.name) == nullptr)
          add_computed({field.name, field.type, field.scale, field.offset}, nullptr, field.fill);
        source.copies.add(position, patch_.find(field.name)->position, size_of(field.type));
      }
      position += size_of(field.type);
    }
  }
}

void RowRecipe::add_computed(const Field& field, const Field* original, std::optional<double> fill) {
  from_patch_.add(patch_.row_bytes(), schema_.row_bytes(), size_of(field.type));
  patch_.add(field);
  schema_.add(field);
  fills_.push_back(
      {schema_.fields().back(), original == nullptr ? std::nullopt : std::optional(*original), fill});
}

Box RowRecipe::write_patches(const Batch& batch, std::span<const std::uint32_t> points,
                             std::span<std::byte* const> patches) const {
  for (const Source& source : sources_) {
    const std::byte* values = batch.bytes(source.column);
    source.copies.for_each([=, stride = source.column.bytes](std::size_t from, std::size_t to, auto bytes) {
      for (std::size_t i = 0; i < points.size(); ++i)
        copy_short(patches[i] + to, values + points[i] * stride + from, bytes);
    });
  }
  Box box;
  if (!positions_) return box;
  const Vec3* positions = batch.in(*positions_);
  for (const std::uint32_t point : points) box.add(positions[point]);
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const Field field = *patch_.find(std::array{"x", "y", "z"}[axis]);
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
  return box;
}

void RowRecipe::pass_through(const std::byte* input_rows, std::byte* rows, std::size_t count) const {
  const std::size_t row_bytes = schema_.row_bytes();
  for (const auto& [field, original, undefined] : fills_) {
    if (original && !is_stored_alike(*original, field)) {
      for (std::size_t i = 0; i < count; ++i)
        set_or_zero(field, rows + i * row_bytes, original->get(input_rows + i * input_bytes_));
      continue;
    }
    if (!original && count > 0) set_or_zero(field, rows, undefined.value_or(0));
    const std::byte* from = original ? input_rows + original->position : rows + field.position;
    with_type(field.type, [=, to = rows + field.position, stride = original ? input_bytes_ : 0]<class T>(T) {
      for (std::size_t i = 0; i < count; ++i) store(to + i * row_bytes, load<T>(from + i * stride));
    });
  }
}

void RowRecipe::fill_non_finite(const std::byte* input_row, std::byte* row) const {
  pass_through(input_row, row, 1);
  for (const Fill& fill : fills_) {
    if (fill.undefined) set_or_zero(fill.field, row, *fill.undefined);
  }
}

}  // namespace pointsweep
