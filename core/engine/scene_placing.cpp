// The part of CloudScene that deals in stored coordinates, where they differ from those that steps see.
#include <algorithm>

#include "core/engine/cloud_scene.h"
#include "core/engine/placing_passes.h"

namespace pointsweep {
namespace {

CoordinateGrid grid_of_doubles() {
  constexpr auto type = ScalarType::float64;
  return {{Field{"x", type}, Field{"y", type}, Field{"z", type}}};
}

/// Whether three fields are the floats of a normal or a tangent.
bool is_direction(std::span<const OutputField, 3> fields) {
  const std::string stem = fields[0].name.substr(0, fields[0].name.size() - 1);
  if (stem != "n" && std::ranges::count(tangent_stems, stem) == 0) return false;
  return std::ranges::equal(fields, std::string_view("xyz"), [&](const OutputField& field, char axis) {
    return field.name == stem + axis && field.type == ScalarType::float32;
  });
}

}  // namespace

void CloudScene::enter_frame() {
  if (!input_.frame) return;
  stored_ = input_.stored;
  stored_grid_ = std::exchange(grid_, grid_of_doubles());
  if (!normals_ || !input_.frame->is_turned()) return;
  const auto turned = Column<Vec3f>::create();
  enqueue(heading_pass(input_.frame, Towards::frame, stored_positions(), *normals_, {0}, turned));
  normals_ = turned;
}

void CloudScene::move_in_frame(Column<Vec3> wanted, const Counter& moved) {
  const Places snapped{Column<Vec3>::create(), Column<Vec3>::create()};
  enqueue(framed_snapping_pass(input_.frame, stored_grid_, {stored_positions(), positions_}, wanted, snapped,
                               moved));
  stored_ = snapped.stored;
  positions_ = snapped.framed;
}

AnyColumn CloudScene::by_compass(AnyColumn column, std::span<const OutputField> fields) {
  if (!input_.frame || !input_.frame->is_turned()) return column;
  std::vector<std::size_t> offsets;
  for (std::size_t at = 0, offset = 0; at + 3 <= fields.size(); offset += size_of(fields[at++].type)) {
    if (is_direction(fields.subspan(at).first<3>())) offsets.push_back(offset);
  }
  if (offsets.empty()) return column;
  const AnyColumn turned = AnyColumn::create(column.bytes);
  enqueue(heading_pass(input_.frame, Towards::compass, stored_positions(), column, offsets, turned));
  return turned;
}

void CloudScene::relocate(const std::shared_ptr<const Mapping>& mapping) {
  ensure(!input_.frame && !input_.roles, "a step that is not point-wise relocates points");
  std::vector<Direction> directions;
  std::vector<std::string> stems;
  for (const std::string_view view : tangent_stems) {
    const std::string stem(view);
    if (!mapping->turns() || !has_field(stem + 'x') || !has_field(stem + 'y') || !has_field(stem + 'z'))
      continue;
    directions.push_back({Column<Vec3f>::create(), Column<Vec3f>::create(), false});
    enqueue(joining_pass({field(stem + 'x'), field(stem + 'y'), field(stem + 'z')}, directions.back().from));
    stems.push_back(stem);
  }
  const bool turns_normals = normals_ && mapping->turns();
  if (turns_normals) directions.push_back({*normals_, Column<Vec3f>::create(), true});
  const auto moved = Column<Vec3>::create();
  enqueue(moving_pass(mapping, positions_, moved, directions));

  for (std::size_t i = 0; i < stems.size(); ++i)
    publish(directions[i].to, {{stems[i] + 'x'}, {stems[i] + 'y'}, {stems[i] + 'z'}});
  if (turns_normals) {
    normals_ = directions.back().to;
    publish_normals();
  }
  positions_ = moved;
  has_moved_ = is_relocated_ = true;
  grid_ = grid_of_doubles();
  georeference().follow(*mapping);
}

}  // namespace pointsweep
