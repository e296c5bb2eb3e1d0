#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <type_traits>

#include "core/storage/runtime.h"

namespace pointsweep {

/// The untyped part of `ExternalSorter`, which states the contract.
class RecordSorter {
 public:
  struct Order {
    std::size_t record_bytes;
    std::function<void(std::byte* records, std::size_t count)> sort;
    bool (*less)(const std::byte* a, const std::byte* b);
  };

  RecordSorter(Runtime& runtime, std::uint64_t memory_bytes, Order order);
  ~RecordSorter();

  void add(std::span<const std::byte> records);
  std::uint64_t size() const;
  void close();
  /// The next records in order, valid until the next call; empty at the end.
  std::span<const std::byte> next_block();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Sorts any number of records in a fixed amount of working memory: runs are sorted in memory, kept in
/// the blob store, and merged in as many levels as their number needs.
///
/// Any threads add records; then one thread pulls them in order, which gives their space back:
///
///     for (const Edge* edge; (edge = sorter.peek()) != nullptr; sorter.pop()) ...
///
/// `Less` has no state. Records that it leaves unordered come in an order that varies between runs.
template <class T, class Less = std::less<>>
class ExternalSorter {
  static_assert(std::is_trivially_copyable_v<T> && alignof(T) <= 16 && std::is_empty_v<Less>);

 public:
  using Record = T;

  /// Takes up to `memory_bytes` (1 MiB or more) while records are added and while they are read, and
  /// none between `close` and the first `peek` or after the last record.
  ExternalSorter(Runtime& runtime, std::uint64_t memory_bytes)
      : sorter_(runtime, memory_bytes, {sizeof(Record), &sort, &less}) {}

  /// Thread-safe. Each call takes a lock, so prefer batches.
  void add(std::span<const Record> records) { sorter_.add(std::as_bytes(records)); }
  void add(const Record& record) { add(std::span(&record, 1)); }
  /// How many records were added.
  std::uint64_t size() const { return sorter_.size(); }
  /// Ends the adding. The first `peek` implies it.
  void close() { sorter_.close(); }

  /// The least record not yet popped, or null. It is valid until the first `peek` after a `pop`.
  const Record* peek() {
    if (block_.empty()) {
      const std::span<const std::byte> bytes = sorter_.next_block();
      block_ = {reinterpret_cast<const Record*>(bytes.data()), bytes.size() / sizeof(Record)};
    }
    return block_.empty() ? nullptr : block_.data();
  }
  /// Passes the record that `peek` has just returned.
  void pop() { block_ = block_.subspan(1); }

 private:
  static void sort(std::byte* bytes, std::size_t count) {
    auto* records = reinterpret_cast<Record*>(bytes);
    std::sort(records, records + count, Less{});
  }
  static bool less(const std::byte* a, const std::byte* b) {
    return Less{}(*reinterpret_cast<const Record*>(a), *reinterpret_cast<const Record*>(b));
  }

  RecordSorter sorter_;
  std::span<const Record> block_;
};

}  // namespace pointsweep
