#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "core/base/short_lists.h"

namespace pointsweep {

inline constexpr std::size_t short_fit_run = 64;

/// Fits a few points at a time, each to as many of its nearest neighbours as `length(point)` says, and calls
/// `visit(lists, planes)`. Points whose length is 0 are left out, and cost nothing.
template <class Length, class Visitor>
void for_each_short_fit(const Batch& batch, const Vec3* positions, Length length, Visitor visit) {
  std::array<ShortList, short_fit_run> lists;
  std::array<PlaneFit, short_fit_run> planes;
  for (std::uint32_t next = batch.first(); next < batch.last();) {
    std::size_t count = 0;
    for (; next < batch.last() && count < lists.size(); ++next) {
      lists[count] = {next, length(next)};
      count += lists[count].length > 0 ? 1 : 0;
    }
    const std::span<const ShortList> some(lists.data(), count);
    fit_short_lists(batch, positions, FitWeight::uniform, some, planes.data());
    visit(some, planes.data());
  }
}

}  // namespace pointsweep
