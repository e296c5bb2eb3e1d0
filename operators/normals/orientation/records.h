#pragma once

#include <algorithm>
#include <cstdint>

#include "core/storage/record_writer.h"

namespace pointsweep::orientation {

inline constexpr const char* purpose = "orienting normals";

/// An array of any length in the blob store. One thread at a time appends; after `close` any threads
/// read, each through a `RecordCache` of its own.
template <class T>
class Records {
 public:
  explicit Records(Runtime& runtime) : spool_(runtime, sizeof(T)), writer_(spool_, runtime.charge(purpose)) {}

  void push_back(const T& record) {
    store(writer_.next(), record);
    ++size_;
  }
  /// Makes the records so far readable. More may follow.
  void close() { writer_.flush(); }

  std::uint64_t size() const { return size_; }
  const Spool& spool() const { return spool_; }

 private:
  Spool spool_;
  RecordWriter writer_;
  std::uint64_t size_ = 0;
};

/// Reads records by number, and keeps a few pages of them. Reads that mostly stay close are cheap.
template <class T>
class RecordCache {
 public:
  RecordCache(const Records<T>& records, Runtime& runtime, std::size_t pages = 1)
      : spool_(records.spool()),
        held_(pages, ~std::uint64_t{0}, runtime.charge(purpose)),
        values_(pages * page_records, runtime.charge(purpose)) {}

  T operator[](std::uint64_t number) {
    const std::uint64_t page = number / page_records;
    if (page != held_[slot_]) turn_to(page);
    return values_[slot_ * page_records + number % page_records];
  }

 private:
  static constexpr std::uint64_t page_records = 16 * kibibyte / sizeof(T);

  void turn_to(std::uint64_t page) {
    slot_ = page % held_.size();
    if (held_[slot_] == page) return;
    const std::uint64_t first = page * page_records;
    const std::span values(&values_[slot_ * page_records], std::min(page_records, spool_.size() - first));
    spool_.read(first, std::as_writable_bytes(values));
    held_[slot_] = page;
  }

  const Spool& spool_;
  std::size_t slot_ = 0;
  Buffer<std::uint64_t> held_;
  Buffer<T> values_;
};

}  // namespace pointsweep::orientation
