#include "stream/job/task.h"

#include <fmt/core.h>

#include "core/system/paths.h"

namespace pointsweep::job {

std::string Task::name_of(std::size_t level, std::size_t number) {
  return level == 0 ? fmt::format("survey-{}", number) : fmt::format("compute{}-{}", level, number);
}

std::string Task::result_name(const Plan& plan, std::string_view task) {
  const std::size_t number = std::stoull(std::string(task.substr(task.find('-') + 1)));
  if (task.starts_with("survey")) {
    const Slice& slice = plan.slices[number];
    return fmt::format("survey-{:016x}", digest_of(plan.inputs[slice.input].key, slice.first));
  }
  if (task.starts_with("write") && plan.writes_apart)
    return fmt::format("write-{:016x}", plan.inputs[number].key);
  if (task.starts_with("encode") && plan.writes_apart) {
    for (std::size_t left = number; const Division& division : plan.divisions) {
      if (left < division.portions)
        return fmt::format("encode-{:016x}-{}", plan.inputs[division.output].key, left);
      left -= division.portions;
    }
  }
  return std::string(task);
}

std::string Task::result_path(std::string_view task) const {
  return join_path(join_path(folder, "results"), result_name(plan, task));
}

Catalog Task::catalog(std::size_t of_level) const {
  const std::string name = fmt::format("catalog{}-0", of_level);
  std::optional<Catalog> found = restore<Catalog>(result_path(name));
  if (!found) throw Damaged{name};
  return std::move(*found);
}

}  // namespace pointsweep::job
