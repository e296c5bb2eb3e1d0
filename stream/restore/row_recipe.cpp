#include "stream/restore/row_recipe.h"

#include <algorithm>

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

RowRecipe::RowRecipe(const Schema& input, const Outcome& outcome) {
  for (const Field& field : input.fields()) {
    if (const OutputField* published = find_published(outcome, field.name)) {
      ensure(!is_coordinate(field.name), "coordinates are published rather than moved");
      add_computed({field.name, published->type}, &field, published->fill);
    } else if (is_coordinate(field.name) && outcome.positions) {
      add_computed(field, &field, std::nullopt);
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
        if (input.find(field.name) == nullptr) add_computed({field.name, field.type}, nullptr, field.fill);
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
  fills_.push_back({schema_.fields().back(), std::nullopt, fill.value_or(0)});
  if (!fill && original != nullptr) fills_.back().original = *original;
}

void RowRecipe::fill_non_finite(const std::byte* input_row, std::byte* row) const {
  for (const auto& [field, original, value] : fills_) {
    if (original && original->type == field.type && original->scale == field.scale &&
        original->offset == field.offset) {
      std::memcpy(row + field.position, input_row + original->position, size_of(field.type));
    } else if (!field.set(row, original ? original->get(input_row) : value)) {
      std::memset(row + field.position, 0, size_of(field.type));
    }
  }
}

}  // namespace pointsweep
