#include "core/storage/keyed_order.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

#include "core/base/scalar.h"

namespace pointsweep {
namespace {

bool comes_first(const std::byte* a, const std::byte* b) {
  return load<LeadingKey>(a) < load<LeadingKey>(b);
}

void sort_by_insertion(std::span<Ranked> entries) {
  for (std::size_t next = 1; next < entries.size(); ++next) {
    const Ranked entry = entries[next];
    std::size_t at = next;
    for (; at > 0 && entries[at - 1].number > entry.number; --at) entries[at] = entries[at - 1];
    entries[at] = entry;
  }
}

void sort_records(std::span<std::byte> records, std::size_t bytes, Charge charge) {
  const std::size_t count = records.size() / bytes;
  const auto key_at = [&](std::size_t place) { return load<LeadingKey>(&records[place]); };
  Buffer<Ranked> order(count, charge);
  // The spare entries have done their part before the same memory takes the records.
  Buffer<Ranked> spare(records.size() / sizeof(Ranked) + 1, charge);
  for (std::size_t at = 0; at < count; ++at) order[at] = {key_at(at * bytes).high, at * bytes};
  sort_ranked(order, std::span(spare).first(count));
  for (std::size_t first = 0, last = 0; first < count; first = last) {
    while (last < count && order[last].number == order[first].number) ++last;
    if (last - first == 1) continue;
    const std::span ties = std::span(order).subspan(first, last - first);
    for (Ranked& entry : ties) entry.number = key_at(entry.place).low;
    sort_ranked(ties, std::span(spare).first(ties.size()));
  }
  std::byte* sorted = std::as_writable_bytes(std::span(spare)).data();
  for (std::size_t at = 0; at < count; ++at)
    copy_short(sorted + at * bytes, &records[order[at].place], bytes);
  std::copy_n(sorted, records.size(), records.data());
}

}  // namespace

// A radix sort from the highest bits in which the numbers differ.
void sort_ranked(std::span<Ranked> entries, std::span<Ranked> spare) {
  constexpr int digit_bits = 8;
  if (entries.size() <= 32) return sort_by_insertion(entries);
  if (std::ranges::is_sorted(entries, {}, &Ranked::number)) return;
  std::uint64_t differing = 0;
  for (const Ranked& entry : entries) differing |= entry.number ^ entries.front().number;
  const int shift = std::max(static_cast<int>(std::bit_width(differing)) - digit_bits, 0);
  std::array<std::size_t, 1U << digit_bits> ends{};
  const auto end_of = [&](const Ranked& entry) -> std::size_t& {
    return ends[(entry.number >> shift) % ends.size()];
  };
  for (const Ranked& entry : entries) ++end_of(entry);
  std::exclusive_scan(ends.begin(), ends.end(), ends.begin(), std::size_t{0});
  for (const Ranked& entry : entries) spare[end_of(entry)++] = entry;
  std::ranges::copy(spare, entries.begin());
  std::size_t first = 0;
  for (const std::size_t end : ends) {
    if (end - first > 1) sort_ranked(entries.subspan(first, end - first), spare.subspan(first, end - first));
    first = end;
  }
}

RecordSorter::Order keyed_order(std::size_t record_bytes, Charge charge) {
  const auto sort = [=](std::byte* records, std::size_t count) {
    sort_records({records, count * record_bytes}, record_bytes, charge);
  };
  return {record_bytes, sort, comes_first};
}

}  // namespace pointsweep
