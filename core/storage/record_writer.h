#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "core/base/scalar.h"
#include "core/storage/spool.h"
#include "pointsweep/pass.h"

namespace pointsweep {

/// Gathers one thread's records into chunks for a spool.
class RecordWriter {
 public:
  RecordWriter(Spool& spool, Charge charge, std::size_t chunk_bytes = 256 * kibibyte)
      : spool_(&spool),
        record_bytes_(spool.record_bytes()),
        chunk_(std::max<std::size_t>(1, chunk_bytes / record_bytes_) * record_bytes_, charge) {}

  /// Room for one more record, to be filled before the next call.
  std::byte* next() {
    if (used_ == chunk_.size()) flush();
    return chunk_.data() + std::exchange(used_, used_ + record_bytes_);
  }

  /// Must follow the last record.
  void flush() { spool_->append({chunk_.data(), std::exchange(used_, 0)}); }

 private:
  Spool* spool_;
  std::size_t record_bytes_;
  std::size_t used_ = 0;
  Buffer<std::byte> chunk_;
};

/// Copies a point's values from some columns of a batch, one after another.
class RecordPacker {
 public:
  RecordPacker(const Batch& batch, const Columns& columns) {
    for (const AnyColumn& column : columns) columns_.push_back({column, batch.bytes(column)});
  }

  void pack(std::uint32_t point, std::byte* to) const {
    for (const auto& [column, values] : columns_) {
      copy_short(to, values + point * column.bytes, column.bytes);
      to += column.bytes;
    }
  }

 private:
  std::vector<Batch::Binding> columns_;
};

}  // namespace pointsweep
