#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/base/scalar.h"
#include "core/engine/cloud.h"

namespace pointsweep {

/// The working memory of one sorter that is filled while a sweep runs.
inline std::uint64_t sorter_share(const Runtime& runtime) {
  return runtime.memory.working_share() / 8;
}

/// Queues a pass that copies the locations to a column that can be carried, as a return address.
Column<std::uint64_t> copy_locations(Cloud& cloud);

/// Values on their way to points of one cloud.
template <class T>
class Mailbox {
 public:
  struct Record {
    std::uint64_t location;
    T value;
  };
  static_assert(alignof(T) <= alignof(std::uint64_t));

  explicit Mailbox(Runtime& runtime) : spool_(runtime, sizeof(Record)) {}

  /// Thread-safe.
  void add(std::span<const Record> records) { spool_.append(std::as_bytes(records)); }
  /// For a `Cloud::deliver` to a column of another type.
  RecordSource& messages() { return spool_; }

  /// Consumes the values. Each point gets `initial`, folded with its values by `combine` in any order.
  template <class Fold>
  Column<T> deliver(Cloud& cloud, const T& initial, Fold combine) {
    const auto column = Column<T>::create();
    cloud.deliver(spool_, column, std::as_bytes(std::span(&initial, 1)),
                  [combine](std::byte* value, const std::byte* message) {
                    store<T>(value, combine(load<T>(value), load<T>(message)));
                  });
    return column;
  }
  /// The same where no point is sent two different values.
  Column<T> deliver(Cloud& cloud, const T& initial) {
    return deliver(cloud, initial, [](const T&, const T& sent) { return sent; });
  }

 private:
  Spool spool_;
};

/// Gathers one thread's records for a mailbox or a sorter.
template <class Sink>
class Outbox {
 public:
  using Record = typename Sink::Record;

  explicit Outbox(Sink& sink) : sink_(sink) {}

  void add(const Record& record) {
    records_.push_back(record);
    if (records_.size() == 128 * kibibyte / sizeof(Record)) flush();
  }
  /// Must follow the last record.
  void flush() {
    sink_.add(records_);
    records_.clear();
  }

 private:
  Sink& sink_;
  std::vector<Record> records_;
};

}  // namespace pointsweep
