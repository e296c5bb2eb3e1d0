// The part of CloudScene that deals in named fields.
#include <fmt/core.h>

#include <algorithm>

#include "core/base/common_names.h"
#include "core/base/field_types.h"
#include "core/engine/cloud_scene.h"
#include "core/engine/scene_passes.h"

namespace pointsweep {
namespace {

std::optional<std::size_t> axis_named(std::string_view name) {
  return is_coordinate(name) ? std::optional<std::size_t>(name[0] - 'x') : std::nullopt;
}

}  // namespace

void CloudScene::publish(AnyColumn column, std::vector<OutputField> fields) {
  std::size_t bytes = 0;
  for (const OutputField& field : fields) bytes += size_of(field.type);
  ensure(bytes <= column.bytes, "published fields are larger than their column");
  column = by_compass(column, fields);
  // Fields published again keep their place in the output.
  const auto same = std::ranges::find_if(publications_, [&](const Publication& earlier) {
    return std::ranges::equal(earlier.fields, fields, {}, &OutputField::name, &OutputField::name);
  });
  const auto place = same - publications_.begin();
  for (const OutputField& field : fields) {
    fields_.erase(field.name);
    for (Publication& earlier : publications_) {
      for (OutputField& old : earlier.fields) {
        if (old.name == field.name) old.name.clear();
      }
    }
  }
  publications_.insert(publications_.begin() + place, {column, std::move(fields)});
  std::erase_if(publications_, [](const Publication& publication) {
    return std::ranges::all_of(publication.fields,
                               [](const OutputField& field) { return field.name.empty(); });
  });
}

std::vector<Field> CloudScene::present_fields() const {
  std::vector<Field> fields = input_.schema.fields();
  for (const Publication& publication : publications_) {
    for (const OutputField& field : publication.fields) {
      if (field.name.empty()) continue;
      std::erase_if(fields, [&](const Field& old) { return old.name == field.name; });
      fields.push_back({field.name, field.type, field.scale, field.offset});
    }
  }
  return fields;
}

bool CloudScene::has_field(std::string_view name) const {
  return std::ranges::count(present_fields(), name, &Field::name) > 0;
}

std::optional<Field> CloudScene::field_type(std::string_view name) const {
  const std::vector<Field> fields = present_fields();
  const Field* found = find_spelled(fields, name);
  if (found == nullptr) return std::nullopt;
  return Field{found->name, found->type, found->scale, found->offset};
}

Column<double> CloudScene::field(std::string_view name) {
  if (const auto known = fields_.find(name); known != fields_.end()) return known->second;
  for (const Publication& publication : publications_) {
    std::size_t position = 0;
    for (const OutputField& field : publication.fields) {
      if (field.name == name) {
        const auto values = Column<double>::create();
        enqueue(
            decoding_pass(publication.column, {"", field.type, field.scale, field.offset, position}, values));
        return fields_[field.name] = values;
      }
      position += size_of(field.type);
    }
  }
  ensure(input_.schema.find(name) == nullptr, "a step reads a field that its needs do not list");
  throw InputError(
      fmt::format("step '{}' needs the column '{}', which the input does not have", step_name_, name));
}

std::pair<Field, AnyColumn> CloudScene::other_field(std::string_view name) {
  const auto found = input_.other_fields.find(name);
  ensure(found != input_.other_fields.end(), "a step reads another cloud's field that its needs do not list");
  return found->second;
}

Column<double> CloudScene::evaluate(std::string_view expression) {
  const Expression bound = Expression(expression).bound(present_fields());
  std::vector<Column<double>> variables;
  for (const Expression::Variable& variable : bound.variables()) {
    if (variable.kind != Expression::Variable::Kind::field) {
      ensure(input_.numbers.contains(variable.kind), "a step evaluates what its needs do not list");
      variables.push_back(input_.numbers.at(variable.kind));
    } else if (const auto axis = axis_named(variable.field.name)) {
      variables.push_back(Column<double>::create());
      enqueue(decoding_pass(stored_positions(),
                            {.type = ScalarType::float64, .position = *axis * sizeof(double)},
                            variables.back()));
    } else {
      variables.push_back(field(variable.field.name));
    }
  }
  const auto results = Column<double>::create();
  enqueue(evaluating_pass(bound, variables, results));
  return results;
}

bool CloudScene::has_changed(std::string_view expression) const {
  const Expression bound = Expression(expression).bound(present_fields());
  return std::ranges::any_of(bound.variables(), [&](const Expression::Variable& variable) {
    if (variable.kind != Expression::Variable::Kind::field) return false;
    if (axis_named(variable.field.name)) return has_moved_;
    return std::ranges::any_of(publications_, [&](const Publication& publication) {
      return std::ranges::count(publication.fields, variable.field.name, &OutputField::name) > 0;
    });
  });
}

void CloudScene::make_room_for_input() {
  for (const Field& present : present_fields()) {
    const Field* original = input_.schema.find(present.name);
    if (original == nullptr) continue;
    const Field wider = wide_enough(present, *original);
    if (is_stored_alike(wider, present)) continue;
    std::optional<double> fill;
    for (const Publication& publication : publications_) {
      const auto found = std::ranges::find(publication.fields, present.name, &OutputField::name);
      if (found != publication.fields.end()) fill = found->fill;
    }
    const AnyColumn column = AnyColumn::create(size_of(wider.type));
    enqueue(encoding_pass(field(present.name), wider, column));
    publish(column, {{wider.name, wider.type, fill}});
  }
}

}  // namespace pointsweep
