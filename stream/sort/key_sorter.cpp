#include "stream/sort/key_sorter.h"

#include <tbb/parallel_pipeline.h>

#include <algorithm>
#include <array>
#include <bit>

#include "core/system/trace.h"
#include "pointsweep/error.h"

namespace pointsweep {
namespace {

constexpr const char* purpose = "restoring the order";

std::uint64_t parts_of(std::uint64_t keys, unsigned shift) {
  return keys == 0 ? 1 : ((keys - 1) >> shift) + 1;
}

std::size_t ranges_in_flight(const Runtime& runtime) {
  return std::min<std::size_t>(runtime.threads, 8) + 1;
}

/// A fifth of the smallest working share, and more of a larger one: on a disk, large chunks pay.
std::uint64_t dealing_bytes(const Runtime& runtime) {
  return runtime.memory.working_share() * 2 / 5 - 7 * mebibyte;
}

/// Ranges that fit the processor's cache, unless they would be too many.
unsigned range_shift_for(const Runtime& runtime, std::uint64_t keys, std::size_t bytes_per_key) {
  const std::uint64_t most = runtime.tuning.bucket_points > 0 ? runtime.tuning.bucket_points
                                                              : runtime.memory.working_share() / 3 /
                                                                    ranges_in_flight(runtime) / bytes_per_key;
  const std::uint64_t wanted = std::max<std::uint64_t>(mebibyte / bytes_per_key, keys / 192);
  return static_cast<unsigned>(std::bit_width(std::clamp<std::uint64_t>(std::min(wanted, most), 1, 1 << 24)) -
                               1);
}

/// The piles of a level that deals `keys` keys have 2^result keys each.
unsigned pile_shift_for(const Runtime& runtime, std::uint64_t keys, unsigned range_shift,
                        std::uint64_t bytes) {
  const std::uint32_t most = Distributor::most_piles(runtime, dealing_bytes(runtime), bytes);
  const std::uint64_t piles = fan_out_for(parts_of(keys, range_shift), most, bytes, runtime);
  unsigned shift = range_shift;
  while (parts_of(keys, shift) > piles) ++shift;
  return shift;
}

std::uint64_t offset_of(const std::byte* record, std::size_t key_bytes, std::uint64_t first) {
  if (key_bytes == 8) return load<std::uint64_t>(record) - first;
  return load<std::uint32_t>(record) - static_cast<std::uint32_t>(first);
}

}  // namespace

void KeySorter::Range::read(Charge charge, const Visit& visit) const {
  constexpr std::size_t block_bytes = 30 * BlobStore::page_bytes;
  const std::size_t stride = records_.record_bytes();
  std::array<std::byte, block_bytes> usual;
  Buffer<std::byte> large(stride > block_bytes ? stride : 0, charge);
  const std::span<std::byte> block = large.empty() ? std::span<std::byte>(usual) : large;
  std::array<std::uint32_t, 8192> places;
  const std::size_t most = std::min(block.size() / stride, places.size());
  for (std::uint64_t at = 0; at < records_.size(); at += most) {
    const std::size_t count = std::min<std::uint64_t>(most, records_.size() - at);
    records_.read(at, block.first(count * stride));
    records_.consume(at, count);
    for (std::size_t i = 0; i < count; ++i) {
      places[i] = static_cast<std::uint32_t>(offset_of(&block[i * stride], key_bytes_, first_));
    }
    visit({places.data(), count}, block.data() + key_bytes_, stride);
  }
}

class KeySorter::Drain {
 public:
  Drain(const KeySorter& sorter, const Build& build)
      : sorter_(sorter), runtime_(sorter.runtime_), build_(build) {
    const std::size_t keys = std::min(sorter.keys_, std::uint64_t{1} << sorter.range_shift_);
    const std::size_t count =
        std::min<std::uint64_t>(ranges_in_flight(runtime_), parts_of(sorter.keys_, sorter.range_shift_));
    for (std::size_t i = 0; i < count; ++i)
      memory_.emplace_back(keys * sorter.bytes_per_key_, runtime_.charge(purpose));
    finishes_.resize(count);
  }

  /// Pile i holds the keys from `first + i * 2^shift` on.
  void run(Distributor::Piles piles, std::uint64_t first, unsigned shift, std::uint64_t level) {
    Report& report = runtime_.monitor.report();
    report.sort_levels = std::max(report.sort_levels, level);
    if (shift == sorter_.range_shift_) return build_ranges(piles, first);
    piles[0]->prefetch();
    for (std::size_t i = 0; i < piles.size(); ++i) {
      if (i + 1 < piles.size()) piles[i + 1]->prefetch();
      const std::uint64_t start = first + (std::uint64_t{i} << shift);
      const std::uint64_t keys = std::min(std::uint64_t{1} << shift, sorter_.keys_ - start);
      const unsigned finer =
          pile_shift_for(runtime_, keys, sorter_.range_shift_, piles[i]->size() * piles[i]->record_bytes());
      run(deal(std::move(piles[i]), start, keys, finer), start, finer, level + 1);
    }
  }

 private:
  Distributor::Piles deal(std::unique_ptr<Spool> pile, std::uint64_t first, std::uint64_t keys,
                          unsigned shift) {
    const std::size_t stride = pile->record_bytes();
    Distributor distributor(runtime_, stride, static_cast<std::uint32_t>(parts_of(keys, shift)),
                            std::min(dealing_bytes(runtime_), runtime_.memory.working_share() / 4),
                            pile->size() * stride, BlobStore::Use::brief);
    distributor.deal_all(*pile, [&](const std::byte* records, std::span<std::uint32_t> piles) {
      for (std::size_t i = 0; i < piles.size(); ++i) {
        piles[i] =
            static_cast<std::uint32_t>(offset_of(records + i * stride, sorter_.key_bytes_, first) >> shift);
      }
      runtime_.monitor.advance(0);
    });
    return distributor.finish();
  }

  void build_ranges(const Distributor::Piles& piles, std::uint64_t first) {
    const std::size_t slots = memory_.size();
    const std::uint64_t range_keys = std::uint64_t{1} << sorter_.range_shift_;
    std::size_t next = 0;
    const auto take = [&](tbb::flow_control& control) {
      if (next == piles.size()) control.stop();
      if (next + 2 * slots < piles.size()) piles[next + 2 * slots]->prefetch();
      return next++;
    };
    const trace::Loop loop("build ranges");
    const auto build = [&](std::size_t i) {
      const trace::Task task(loop);
      const std::uint64_t start = first + i * range_keys;
      const Range range(start, std::min(range_keys, sorter_.keys_ - start), *piles[i], sorter_.key_bytes_);
      finishes_[i % slots] =
          build_(range, {memory_[i % slots].data(), range.keys() * sorter_.bytes_per_key_});
      return i;
    };
    const auto finish = [&](std::size_t i) { finishes_[i % slots](); };
    tbb::parallel_pipeline(
        slots, tbb::make_filter<void, std::size_t>(tbb::filter_mode::serial_in_order, take) &
                   tbb::make_filter<std::size_t, std::size_t>(tbb::filter_mode::parallel, build) &
                   tbb::make_filter<std::size_t, void>(tbb::filter_mode::serial_in_order, finish));
  }

  const KeySorter& sorter_;
  Runtime& runtime_;
  const Build& build_;
  std::vector<Buffer<std::byte>> memory_;
  std::vector<Finish> finishes_;
};

KeySorter::KeySorter(Runtime& runtime, std::uint64_t keys, std::uint64_t records, std::size_t payload_bytes,
                     std::size_t bytes_per_key)
    : runtime_(runtime),
      keys_(keys),
      bytes_per_key_(bytes_per_key),
      range_shift_(range_shift_for(runtime, keys, bytes_per_key)),
      shift_(pile_shift_for(runtime, keys, range_shift_, records * (4 + payload_bytes))),
      key_bytes_(shift_ > 32 ? 8 : 4) {
  const std::size_t record_bytes = key_bytes_ + payload_bytes;
  distributor_.emplace(runtime, record_bytes, static_cast<std::uint32_t>(parts_of(keys, shift_)),
                       dealing_bytes(runtime), records * record_bytes, BlobStore::Use::bulk);
}

void KeySorter::close() {
  if (!distributor_) return;
  piles_ = distributor_->finish();
  distributor_.reset();
}

void KeySorter::drain(const Build& build) {
  close();
  if (keys_ > 0) Drain(*this, build).run(std::move(piles_), 0, shift_, 1);
}

}  // namespace pointsweep
