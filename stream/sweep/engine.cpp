#include "stream/sweep/engine.h"

#include "core/system/trace.h"
#include "stream/sort/key_sorter.h"
#include "stream/sort/sieve.h"
#include "stream/sort/spatial_sort.h"
#include "stream/sweep/sweep.h"

#include <tbb/parallel_for.h>

namespace pointsweep {
namespace {

constexpr const char* purpose = "delivering values to points";

void sort_by_location(RecordSource& messages, KeySorter& sorter, Runtime& runtime) {
  const std::size_t bytes = messages.record_bytes();
  const std::uint64_t block = std::max<std::size_t>(1, 256 * kibibyte / bytes);
  Pool<Buffer<std::byte>> blocks(
      [&] { return std::make_unique<Buffer<std::byte>>(block * bytes, runtime.charge(purpose)); });
  const trace::Loop loop("deal messages");
  tbb::parallel_for(std::uint64_t{0}, messages.size(), block, [&](std::uint64_t first) {
    const trace::Task task(loop);
    const auto records = blocks.lease();
    const std::size_t count = std::min(block, messages.size() - first);
    messages.read(first, {records->data(), count * bytes});
    messages.consume(first, count);
    KeySorter::Writer writer(sorter);
    for (const std::byte* record = records->data(); record < records->data() + count * bytes;
         record += bytes) {
      copy_short(writer.next(load<std::uint64_t>(record)), record + sizeof(std::uint64_t),
                 bytes - sizeof(std::uint64_t));
    }
    runtime.monitor.advance(0);
  });
}

class SweptCloud final : public Cloud {
 public:
  SweptCloud(Runtime& runtime, Engine& engine, std::unique_ptr<TileSet> tiles, std::size_t axis)
      : Cloud(runtime, engine, tiles->layout()),
        tiles_(std::move(tiles)),
        size_(tiles_->size()),
        axis_(axis) {}

  std::uint64_t size() const override { return size_; }

 private:
  void run_sweep(const SweepPlan& plan) override {
    sweep(*tiles_, plan, axis_, runtime());
    if (plan.is_last) tiles_.reset();
  }

  bool has_sieve() const override { return true; }

  std::unique_ptr<Cloud> run_sieve(std::optional<Column<std::uint8_t>> keep, const PointLayout& layout,
                                   bool is_last) override {
    std::unique_ptr<TileSet> left = sieve(*tiles_, keep, layout, is_last, runtime());
    if (!left) return nullptr;
    if (is_last) tiles_.reset();
    return std::make_unique<SweptCloud>(runtime(), engine(), std::move(left), axis_);
  }

  void run_delivery(RecordSource& messages, AnyColumn column, std::span<const std::byte> initial,
                    const Combine& combine) override {
    runtime().monitor.begin_phase("deliver", size_);
    KeySorter sorter(runtime(), size_, messages.size(), messages.record_bytes() - sizeof(std::uint64_t),
                     column.bytes);
    sort_by_location(messages, sorter, runtime());
    BlobList& blobs = tiles_->create(column);
    Buffer<std::byte> unfinished(runtime().charge(purpose));
    std::uint32_t tile = 0;
    // Ranges end anywhere, so a tile's values may come from several.
    const auto cut_into_tiles = [&](std::span<const std::byte> values) {
      runtime().monitor.advance(values.size() / column.bytes);
      while (!values.empty()) {
        const std::size_t missing = tiles_->directory()[tile].count * column.bytes - unfinished.size();
        const std::size_t taken = std::min(missing, values.size());
        unfinished.resize(unfinished.size() + taken);
        std::memcpy(&unfinished[unfinished.size() - taken], values.data(), taken);
        values = values.subspan(taken);
        if (taken < missing) break;
        blobs[tile++] = runtime().store.put(unfinished);
        unfinished.clear();
      }
    };
    sorter.drain([&](const KeySorter::Range& range, std::span<std::byte> values) -> KeySorter::Finish {
      for (std::size_t i = 0; i < range.keys(); ++i)
        copy_short(&values[i * column.bytes], initial.data(), column.bytes);
      range.read(runtime().charge(purpose),
                 [&](std::span<const std::uint32_t> places, const std::byte* contents, std::size_t stride) {
                   for (std::size_t i = 0; i < places.size(); ++i)
                     combine(&values[places[i] * column.bytes], contents + i * stride);
                   runtime().monitor.advance(0);
                 });
      return [&cut_into_tiles, values] { cut_into_tiles(values); };
    });
  }

  std::unique_ptr<TileSet> tiles_;
  std::uint64_t size_;
  std::size_t axis_;
};

class SweepEngine final : public Engine {
 public:
  SweepEngine(Runtime& runtime, std::size_t axis) : runtime_(runtime), axis_(axis) {}

  std::unique_ptr<Cloud> load(RecordSource& records, const PointLayout& layout,
                              RecordSource* guests) override {
    return std::make_unique<SweptCloud>(runtime_, *this,
                                        sort_into_tiles(records, layout, runtime_, guests, axis_), axis_);
  }

 private:
  Runtime& runtime_;
  std::size_t axis_;
};

}  // namespace

std::unique_ptr<Engine> make_sweep_engine(Runtime& runtime, std::size_t axis) {
  return std::make_unique<SweepEngine>(runtime, axis);
}

}  // namespace pointsweep
