#include "stream/formats/las/copc/hierarchy.h"

#include <algorithm>

#include "core/storage/drain.h"
#include "stream/formats/las/records.h"

namespace pointsweep::copc {
namespace {

constexpr int page_levels = 4;

std::span<std::byte> from_the_top(Buffer<Entry>& page) {
  std::ranges::stable_sort(page, {}, [](const Entry& entry) { return entry.key.level; });
  return std::as_writable_bytes(std::span(page));
}

}  // namespace

HierarchyWriter::HierarchyWriter(Runtime& runtime) : runtime_(runtime), closed_(runtime, sizeof(Entry)) {}

void HierarchyWriter::add(const Entry& entry) {
  const auto depth = static_cast<std::size_t>(entry.key.level / page_levels);
  while (open_.size() <= depth) open_.emplace_back(runtime_.charge("the hierarchy of COPC"));
  Buffer<Entry>& page = open_[depth];
  page.push_back(entry);
  if (depth == 0 || entry.key.level % page_levels != 0) return;
  if (page.size() == 1) {
    open_[depth - 1].push_back(entry);  // A node without children is not worth a page.
  } else {
    open_[depth - 1].push_back({entry.key, closed_.size() * sizeof(Entry),
                                static_cast<std::int32_t>(page.size() * sizeof(Entry)),
                                Entry::in_other_page});
    closed_.append(from_the_top(page));
  }
  page.clear();
}

std::uint64_t HierarchyWriter::write(ByteSink& sink, std::uint64_t offset, Info& info) {
  const std::span<std::byte> root = from_the_top(open_.front());
  info.root_page_offset = offset + las::evlr_header_bytes;
  info.root_page_bytes = root.size();
  const std::uint64_t bytes = root.size() + closed_.size() * sizeof(Entry);
  sink.write(las::bytes_of(las::make_evlr_header(las::copc_hierarchy_key, "COPC hierarchy", bytes)));
  const auto write_entries = [&](std::span<std::byte> entries) {
    for (std::size_t at = 0; at < entries.size(); at += sizeof(Entry)) {
      auto entry = load<Entry>(&entries[at]);
      if (entry.points == Entry::in_other_page) entry.offset += info.root_page_offset + info.root_page_bytes;
      store(&entries[at], entry);
    }
    sink.write(entries);
  };
  write_entries(root);
  drain(closed_, runtime_, write_entries);
  return las::evlr_header_bytes + bytes;
}

}  // namespace pointsweep::copc
