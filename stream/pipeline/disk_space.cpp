#include "stream/pipeline/disk_space.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/system/file.h"
#include "core/system/places.h"
#include "stream/formats/registry.h"
#include "stream/output/output_set.h"
#include "stream/pipeline/selection.h"

namespace pointsweep {
namespace {

/// A header may claim any count, so products stop at a figure that no disk has.
std::uint64_t times(std::uint64_t points, std::uint64_t bytes) {
  return bytes > 0 && points > unlimited_memory / bytes ? unlimited_memory : points * bytes;
}

std::size_t coordinate_bytes(const Schema& schema) {
  return size_of(schema.find("x")->type) + size_of(schema.find("y")->type) + size_of(schema.find("z")->type);
}

std::size_t least_output_row(const CloudSize& cloud, const Files& files, std::size_t published) {
  const std::size_t binary_row =
      std::max(cloud.schema.row_bytes(), coordinate_bytes(cloud.schema) + published);
  if (is_output_folder(files.output)) return cloud.spooled_bytes == 0 ? published : 0;
  const FileType type = output_type(files.output, files.write);
  const std::string_view format = type.format->name;
  if (type.compression != nullptr || format == "laz" || format == "copc") return 0;
  if (format == "las") return 20;
  return (format == "ply" || format == "pcd") && !files.write.ascii ? binary_row
                                                                    : std::string_view("0 0 0\n").size();
}

void require(std::uint64_t bytes, const std::string& folder, std::string_view what, std::string_view remedy) {
  const std::optional<std::uint64_t> free = bytes > 0 ? free_space(folder) : std::nullopt;
  if (!free || *free >= bytes) return;
  throw ResourceError(
      fmt::format("not enough disk space in {}: {} takes at least {}, and {} is free; make room, or {}",
                  folder, what, describe_bytes(bytes), describe_bytes(*free), remedy));
}

}  // namespace

std::uint64_t estimate_scratch(const CloudSize& cloud, std::size_t result_bytes, const Runtime& runtime) {
  if (!runtime.memory.may_spill()) return 0;
  // Sorted points give way to their results, and each has an index of four bytes or more.
  const std::size_t working =
      result_bytes == 0 ? 0 : 4 + std::max(coordinate_bytes(cloud.schema), result_bytes);
  const std::uint64_t bytes = std::min(cloud.spooled_bytes, unlimited_memory) + times(cloud.points, working);
  return bytes - std::min(bytes, runtime.memory.cache_share());
}

DiskNeeds estimate_disk_needs(const CloudSize& cloud, const Files& files, const Chain& chain,
                              const Runtime& runtime) {
  std::size_t published = 0;  // Steps may replace each other's columns, so only the largest is sure.
  bool removes_points = false;
  bool sorts_all = false;  // Only a first step that takes all points is sure to.
  if (!chain.empty())
    sorts_all =
        chain[0].where.empty() && !chain[0].step->needs().is_pointwise && !Selection(chain[0]).is_on_grid;
  for (const NamedStep& named : chain) {
    published = std::max(published, named.step->needs().published_bytes);
    removes_points = removes_points || named.step->needs().removes_points;
  }
  const std::size_t result_bytes = !sorts_all ? 0 : removes_points ? 1 : std::max<std::size_t>(published, 1);
  return {estimate_scratch(cloud, result_bytes, runtime),
          removes_points || !files.keep.empty() || !files.drop.empty()
              ? 0
              : times(cloud.points, least_output_row(cloud, files, published))};
}

void require_disk_space(const DiskNeeds& needs, const std::string& output_folder, Runtime& runtime) {
  require(needs.scratch, runtime.scratch_folder, "scratch", "choose another folder with --scratch");
  if (!output_folder.empty()) require(needs.output, output_folder, "the output", "write it elsewhere");
  if (needs.scratch > 0) warn_of_ram_disk(runtime.scratch_folder, runtime.monitor);
  if (needs.scratch >= 1024 * mebibyte) {
    runtime.monitor.notice(fmt::format("scratch in {} will take {} or more", runtime.scratch_folder,
                                       describe_bytes(needs.scratch)));
  }
}

}  // namespace pointsweep
