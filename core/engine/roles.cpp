#include "core/engine/roles.h"

#include <algorithm>
#include <utility>

#include "core/engine/cloud.h"

namespace pointsweep {
namespace {

/// Cuts each batch into stretches of points that are all chosen, or all not.
void confine(Pass& pass, Column<std::uint8_t> chosen, bool sees_all) {
  pass.reads_own.push_back(chosen);
  pass.compute = [chosen, sees_all, compute = std::move(pass.compute)](const Batch& batch) {
    const std::uint8_t* is_chosen = batch.in(chosen);
    for (std::uint32_t first = batch.first(), last = first; first < batch.last(); first = last) {
      while (last < batch.last() && is_chosen[last] == is_chosen[first]) ++last;
      if (is_chosen[first] != 0 || sees_all) compute(batch.part(first, last, is_chosen[first] != 0));
    }
  };
}

}  // namespace

std::vector<bool> confine_to_chosen(std::span<Pass> passes, Columns kept, const Roles& roles) {
  Columns everywhere = std::move(kept);
  const auto need = [&](const Columns& more) {
    everywhere.insert(everywhere.end(), more.begin(), more.end());
  };
  std::vector<bool> searches_all(passes.size());
  for (std::size_t number = passes.size(); number-- > 0;) {
    Pass& pass = passes[number];
    const bool gathers = !pass.neighborhood && (contains(pass.reads, roles.candidates) ||
                                                contains(pass.reads_own, roles.candidates));
    const bool sees_all = gathers || std::ranges::any_of(pass.writes, [&](AnyColumn column) {
                            return contains(everywhere, column);
                          });
    if (sees_all || pass.neighborhood) need(pass.reads);
    if (sees_all) need(pass.reads_own);
    searches_all[number] = sees_all && pass.neighborhood;
    confine(pass, roles.chosen, sees_all);
  }
  return searches_all;
}

}  // namespace pointsweep
