#include "stream/sort/sparse_values.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "core/base/scalar.h"
#include "stream/sort/room.h"

namespace pointsweep {
namespace {

/// Narrower values are copied faster than they are packed.
constexpr std::size_t narrowest = 4;

std::size_t words_for(std::size_t count) {
  return count / 64 + 1;
}

bool is_zero(const std::byte* value, std::size_t bytes) {
  if (bytes < 8) return (load<std::uint32_t>(value) | load<std::uint32_t>(value + bytes - 4)) == 0;
  std::uint64_t any = load<std::uint64_t>(value + bytes - 8);
  for (std::size_t at = 0; at + 8 < bytes; at += 8) any |= load<std::uint64_t>(value + at);
  return any == 0;
}

/// A bit for each value that is not zero, of 64 at most.
std::uint64_t find_others(const std::byte* values, std::size_t count, std::size_t bytes) {
  static constexpr std::array<std::byte, 4096> zeros{};
  // Such values mostly lie together, so whole stretches have none.
  if (count * bytes <= zeros.size() && std::memcmp(values, zeros.data(), count * bytes) == 0) return 0;
  std::uint64_t word = 0;
  for (std::size_t i = count; i-- > 0;) word = word << 1 | (is_zero(values + i * bytes, bytes) ? 0 : 1);
  return word;
}

bool seems_sparse(const std::byte* values, std::size_t count, std::size_t bytes) {
  constexpr std::size_t samples = 32;
  std::size_t zeros = 0;
  for (std::size_t i = 0; i < samples; ++i)
    zeros += is_zero(values + i * count / samples * bytes, bytes) ? 1 : 0;
  return zeros > samples * 2 / 3;
}

}  // namespace

std::span<const std::byte> SparseValues::shortened(std::span<const std::byte> values,
                                                   std::size_t value_bytes) {
  if (value_bytes < narrowest || values.empty()) return values;
  const std::size_t count = values.size() / value_bytes;
  if (!seems_sparse(values.data(), count, value_bytes)) return values;
  const std::size_t bit_bytes = words_for(count) * sizeof(std::uint64_t);
  make_room(bytes_, bit_bytes + values.size());
  std::byte* to = bytes_.data() + bit_bytes;
  for (std::size_t first = 0; first <= count; first += 64) {
    const std::byte* from = values.data() + first * value_bytes;
    std::uint64_t word = find_others(from, std::min<std::size_t>(64, count - first), value_bytes);
    store(&bytes_[first / 8], word);
    for (; word != 0; word &= word - 1, to += value_bytes)
      copy_short(to, from + std::countr_zero(word) * value_bytes, value_bytes);
  }
  const std::span<const std::byte> packed(bytes_.data(), to);
  if (packed.size() == bit_bytes) return {};
  return packed.size() < values.size() ? packed : values;
}

void SparseValues::open(const Blob& blob, std::size_t count, std::size_t value_bytes) {
  blob_ = blob;
  value_bytes_ = value_bytes;
  if (blob.bytes == 0) return;
  bits_.resize(words_for(count));
  ranks_.resize(bits_.size());
  make_room(bytes_, blob.bytes);
  // From scratch, one read is cheaper than several short ones.
  const std::size_t bit_bytes = bits_.size() * sizeof(std::uint64_t);
  store_.read(blob, 0, {bytes_.data(), blob.on_disk ? blob.bytes : bit_bytes});
  std::memcpy(bits_.data(), bytes_.data(), bit_bytes);
  std::uint32_t before = 0;
  for (std::size_t word = 0; word < bits_.size(); ++word)
    ranks_[word] = std::exchange(before, before + std::popcount(bits_[word]));
}

std::uint32_t SparseValues::rank(std::uint32_t slot) const {
  return ranks_[slot / 64] + std::popcount(bits_[slot / 64] & ((std::uint64_t{1} << slot % 64) - 1));
}

void SparseValues::expand(SlotRange slots, std::byte* values) {
  const std::size_t bytes = value_bytes_;
  std::memset(values, 0, slots.count * bytes);
  if (blob_.bytes == 0) return;
  const std::uint32_t skipped = rank(slots.first);
  const std::size_t start = bits_.size() * sizeof(std::uint64_t) + skipped * bytes;
  const std::span held(bytes_.data() + start, (rank(slots.first + slots.count) - skipped) * bytes);
  if (!blob_.on_disk) store_.read(blob_, start, held);
  std::size_t at = slots.first / 64;
  std::uint64_t word = bits_[at] >> slots.first % 64 << slots.first % 64;
  for (std::size_t done = 0; done < held.size(); done += bytes, word &= word - 1) {
    while (word == 0) word = bits_[++at];
    copy_short(values + (at * 64 + std::countr_zero(word) - slots.first) * bytes, &held[done], bytes);
  }
}

}  // namespace pointsweep
