#include "stream/formats/las/copc/outside_nodes.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>

#include "stream/formats/las/claimed_bounds.h"
#include "stream/formats/las/copc/layout.h"

namespace pointsweep::copc {
namespace {

constexpr const char* purpose = "the hierarchy of COPC";

class HierarchyWalk {
 public:
  HierarchyWalk(const las::Input& input, const las::Header& header, const Info& info, const Box& bounds,
                Runtime& runtime)
      : input_(input), header_(header), info_(info), bounds_(bounds), runtime_(runtime) {}

  /// With a step of the coordinates to spare, as writers round differently.
  Box box_of(const NodeKey& key) const {
    const double width = std::ldexp(2 * info_.half_size, -key.level);
    Box box;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const double low = info_.center[axis] - info_.half_size + key.place[axis] * width;
      const double step = std::abs(header_.scale[axis]());
      box.lo[axis] = low - step;
      box.hi[axis] = low + width + step;
    }
    return box;
  }

  /// False if the hierarchy cannot be trusted.
  bool collect(const Region& region, Buffer<laz::Chunk>& chunks) const {
    Buffer<las::Extent> pages(1, {info_.root_page_offset, info_.root_page_bytes}, runtime_.charge(purpose));
    Buffer<Entry> entries(runtime_.charge(purpose));
    for (std::uint64_t left = input_.size(); !pages.empty();) {
      las::Extent& page = pages.back();
      // Pages that point at each other would hold more than the file.
      if (page.bytes % sizeof(Entry) != 0 || page.bytes > left || !is_in_file(page)) return false;
      entries.resize(std::min<std::uint64_t>(page.bytes / sizeof(Entry), 1024));
      const std::span bytes = std::as_writable_bytes(std::span(entries));
      input_.read(page.start, bytes, "its hierarchy");
      left -= bytes.size();
      page = {page.start + bytes.size(), page.bytes - bytes.size()};
      if (page.bytes == 0) pages.pop_back();
      for (const Entry& entry : entries) {
        const las::Extent extent{entry.offset, static_cast<std::uint32_t>(entry.bytes)};
        if (entry.key.level < 0 || entry.key.level > 31) return false;
        if (entry.points == Entry::in_other_page) pages.push_back(extent);
        if (entry.points <= 0 || region(box_of(entry.key))) continue;
        if (extent.bytes < header_.record_bytes() || !is_in_file(extent) || misplaces(entry)) return false;
        chunks.push_back({extent.start, extent.bytes, static_cast<std::uint32_t>(entry.points)});
      }
      runtime_.monitor.advance(0);
    }
    return true;
  }

 private:
  bool is_in_file(const las::Extent& extent) const {
    return extent.start <= input_.size() && extent.bytes <= input_.size() - extent.start;
  }

  /// A chunk's first record is not compressed, so it can bear witness.
  bool misplaces(const Entry& entry) const {
    const std::optional<Vec3> first = las::position_at(input_, header_, entry.offset);
    return first && las::lies_in(*first, bounds_) && !las::lies_in(*first, box_of(entry.key));
  }

  const las::Input& input_;
  const las::Header& header_;
  Info info_;
  Box bounds_;
  Runtime& runtime_;
};

}  // namespace

Buffer<laz::Chunk> outside_nodes(const las::Input& input, const las::Details& details, const Region& region,
                                 Runtime& runtime) {
  Buffer<laz::Chunk> chunks(runtime.charge(purpose));
  const std::optional<std::string> payload = details.records.payload(las::copc_key);
  const std::optional<Box> bounds = las::claimed_bounds(details.stored);
  if (!payload || payload->size() < sizeof(Info) || !bounds) return chunks;
  const HierarchyWalk walk(input, details.stored, load<Info>(las::bytes_of(*payload).data()), *bounds,
                           runtime);
  const Box root = walk.box_of({});
  const bool holds_all =
      is_finite(root.extent()) && las::lies_in(bounds->lo, root) && las::lies_in(bounds->hi, root);
  if (!holds_all || !walk.collect(region, chunks)) chunks.clear();
  std::ranges::sort(chunks, {}, &laz::Chunk::offset);
  return chunks;
}

}  // namespace pointsweep::copc
