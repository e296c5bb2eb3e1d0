#pragma once

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <span>

#include "core/storage/runtime.h"

namespace pointsweep {

/// Fixed-size records, numbered from 0, that any thread can read in any order.
class RecordSource {
 public:
  virtual ~RecordSource() = default;
  virtual std::uint64_t size() const = 0;
  virtual std::size_t record_bytes() const = 0;
  /// Fills `into` with whole records, from number `first` on.
  virtual void read(std::uint64_t first, std::span<std::byte> into) const = 0;
  /// Says that these records will not be read again, so that their space can be reused.
  virtual void consume(std::uint64_t /*first*/, std::uint64_t /*count*/) {}
};

/// A growing sequence of records in the blob store. Any threads may append; once they have all
/// finished, any threads may read and consume.
class Spool final : public RecordSource {
 public:
  /// Give `expected_bytes` for one of many spools that grow at once.
  Spool(Runtime& runtime, std::size_t record_bytes, BlobStore::Use use = BlobStore::Use::bulk,
        std::uint64_t expected_bytes = 0);
  ~Spool() override;

  /// Stores whole records as one blob, so pass tens of kilobytes or more at a time.
  void append(std::span<const std::byte> records);
  /// Takes over all records of another spool, none of which is consumed, without copying them.
  void append(Spool&& other);
  /// Frees the scratch that was set aside for more records.
  void close() noexcept { store_.close(shelf_); }

  std::uint64_t size() const override { return size_; }
  std::size_t record_bytes() const override { return record_bytes_; }
  void read(std::uint64_t first, std::span<std::byte> into) const override;
  void consume(std::uint64_t first, std::uint64_t count) override;
  /// A hint that all records will be read soon. No other thread may be consuming them.
  void prefetch() const noexcept;

 private:
  struct Chunk {
    Blob blob;
    std::uint64_t first;
    std::uint32_t count;
    std::uint32_t unconsumed;
  };
  std::size_t chunk_of(std::uint64_t record) const;

  BlobStore& store_;
  BlobStore::Use use_;
  Shelf shelf_;
  std::size_t record_bytes_;
  std::mutex mutex_;
  Buffer<Chunk> chunks_;
  std::uint64_t size_ = 0;
};

}  // namespace pointsweep
