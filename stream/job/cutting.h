#pragma once

#include <cstdint>
#include <string>
#include <tuple>
#include <vector>

#include "pointsweep/step.h"
#include "stream/crs/crs.h"

namespace pointsweep::job {

/// The steps of one phase. They are numbered without the closers. A step in two halves, as `Proving`
/// has them, is the last of one span and the first of the next.
struct Span {
  std::uint64_t first = 0;
  std::uint64_t last = 0;
  bool is_spread = true;   ///< Otherwise one task sees all points.
  bool is_closed = false;  ///< A closer has something to do.
  double spacings = 0;     ///< See `Outlook`.
  double length = 0;
  std::string names;
  std::string removers;  ///< The names of those that may remove points.

  auto members() { return std::tie(first, last, is_spread, is_closed, spacings, length, names, removers); }
};

struct Cutting {
  std::vector<Span> spans;
  /// The steps from here on need more than pieces hold, such as stations, or make what they cannot hold,
  /// such as new points or another CRS. They are left to the tasks that write.
  std::size_t tail = 0;
  bool has_pointwise_tail = true;
  bool relocates = false;
  bool has_tight_bounds = true;  ///< See `Plan`.
  std::string obstacle;          ///< If it is set, the chain cannot be cut; it completes "as ...".
};

/// Cuts a chain only where a restart from rows gives what the plain run gives. What the steps do is found
/// by running them on no points.
Cutting cut_chain(const Chain& chain, const Schema& schema, const Crs& crs);

enum class Closers : std::uint8_t { with, without };
Chain steps_between(const Chain& chain, std::size_t first, std::size_t last, Closers closers = Closers::with);
std::string names_between(const Chain& chain, std::size_t first, std::size_t last);

}  // namespace pointsweep::job
