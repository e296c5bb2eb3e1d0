#include <tbb/parallel_sort.h>

#include <algorithm>
#include <tuple>

#include "core/base/scalar.h"
#include "core/storage/external_sorter.h"
#include "stream/input/row_access.h"
#include "stream/restore/row_streams.h"

namespace pointsweep {
namespace {

constexpr const char* purpose = "sorting the output";

/// Precedes each row in the sort.
struct Place {
  std::uint64_t part;
  double coordinate;
  std::uint64_t row;

  bool operator<(const Place& other) const {
    return std::tie(part, coordinate, row) < std::tie(other.part, other.coordinate, other.row);
  }
};

bool comes_first(const std::byte* a, const std::byte* b) {
  return load<Place>(a) < load<Place>(b);
}

void sort_records(std::byte* records, std::size_t count, std::size_t bytes, Charge charge) {
  Buffer<std::pair<Place, std::size_t>> order(count, charge);
  for (std::size_t i = 0; i < count; ++i) order[i] = {load<Place>(records + i * bytes), i};
  tbb::parallel_sort(order.begin(), order.end(),
                     [](const auto& a, const auto& b) { return a.first < b.first; });
  Buffer<std::byte> sorted(count * bytes, charge);
  for (std::size_t i = 0; i < count; ++i)
    copy_short(&sorted[i * bytes], records + order[i].second * bytes, bytes);
  std::ranges::copy(sorted, records);
}

class RowsAlong final : public RowStream {
 public:
  RowsAlong(std::unique_ptr<RowStream> rows, std::size_t axis, Runtime& runtime)
      : rows_(std::move(rows)),
        axis_(axis),
        runtime_(runtime),
        row_bytes_(schema().row_bytes()),
        record_bytes_(sizeof(Place) + row_bytes_),
        bounds_(rows_->bounds()) {}

  const Schema& schema() const override { return rows_->schema(); }
  bool is_computed(const Field& field) const override { return rows_->is_computed(field); }
  bool keeps_order() const override { return false; }
  std::uint64_t count(std::size_t part) const override { return rows_->count(part); }
  Box bounds() const override { return bounds_; }

  void drain(const Consumer& consume) override {
    const auto sort = [this](std::byte* records, std::size_t count) {
      sort_records(records, count, record_bytes_, runtime_.charge(purpose));
    };
    RecordSorter sorter(runtime_, runtime_.memory.working_share() / 8, {record_bytes_, sort, comes_first});
    feed(sorter);
    runtime_.monitor.begin_phase("merge", sorter.size());
    Buffer<std::byte> rows(runtime_.charge(purpose));
    for (std::span<const std::byte> block; !(block = sorter.next_block()).empty();) {
      const std::size_t count = block.size() / record_bytes_;
      rows.resize(count * row_bytes_);
      for (std::size_t first = 0, i = 0; i < count; ++i) {
        const std::byte* record = &block[i * record_bytes_];
        copy_short(&rows[i * row_bytes_], record + sizeof(Place), row_bytes_);
        const std::uint64_t part = load<Place>(record).part;
        if (i + 1 < count && load<Place>(record + record_bytes_).part == part) continue;
        consume(
            part,
            std::span(rows).first((i + 1) * row_bytes_).subspan(std::exchange(first, i + 1) * row_bytes_));
      }
      runtime_.monitor.advance(count);
    }
  }

 private:
  void feed(RecordSorter& sorter) {
    const std::size_t most = std::clamp<std::size_t>(256 * kibibyte / record_bytes_, 1, most_block_rows);
    Buffer<std::byte> records(most * record_bytes_, runtime_.charge(purpose));
    std::uint64_t next_row = 0;
    rows_->drain([&](std::size_t part, std::span<const std::byte> rows) {
      while (!rows.empty()) {
        const std::size_t count = std::min(most, rows.size() / row_bytes_);
        const BlockPositions positions(schema(), rows.data(), count);
        for (std::size_t i = 0; i < count; ++i) {
          store(&records[i * record_bytes_],
                Place{part, is_finite(positions[i]) ? positions[i][axis_] : infinity, next_row++});
          copy_short(&records[i * record_bytes_ + sizeof(Place)], &rows[i * row_bytes_], row_bytes_);
        }
        sorter.add({records.data(), count * record_bytes_});
        rows = rows.subspan(count * row_bytes_);
      }
    });
  }

  std::unique_ptr<RowStream> rows_;
  std::size_t axis_;
  Runtime& runtime_;
  std::size_t row_bytes_;
  std::size_t record_bytes_;
  Box bounds_;
};

}  // namespace

std::unique_ptr<RowStream> rows_along(std::unique_ptr<RowStream> rows, std::size_t axis, Runtime& runtime) {
  return std::make_unique<RowsAlong>(std::move(rows), axis, runtime);
}

}  // namespace pointsweep
