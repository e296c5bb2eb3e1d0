#include "stream/output/mesh_guard.h"

#include <fmt/core.h>

#include "core/system/paths.h"
#include "pointsweep/error.h"
#include "stream/formats/common/mesh.h"

namespace pointsweep {

void refuse_to_destroy_mesh(const InputSet& inputs, std::size_t part, const std::string& output,
                            const Format& format, bool keeps_numbers) {
  if (inputs.part_type(part).format->mesh_room == MeshRoom::none || output == "-") return;
  const PathStatus target = examine(output);
  if (target.kind != PathKind::file || target.stamp != examine(inputs.part_path(part)).stamp) return;
  const std::shared_ptr<const Mesh> mesh = inputs.part_metadata(part).mesh;
  if (mesh == nullptr || mesh->is_incidental()) return;
  const std::string lost = mesh->describe_beyond(keeps_numbers ? format.mesh_room : MeshRoom::none);
  if (lost.empty()) return;
  throw InputError(
      fmt::format("{} is an input, and replacing it would destroy its {}{}; give the output another name",
                  output, lost, keeps_numbers ? "" : ", as points are removed, added or reordered"));
}

void drop_mesh(Metadata& metadata, Monitor& monitor) {
  if (metadata.mesh == nullptr) return;
  monitor.warn(fmt::format("points were removed, added or reordered, so the output lacks the input's {}",
                           metadata.mesh->describe_beyond(MeshRoom::none)));
  metadata.mesh.reset();
}

}  // namespace pointsweep
