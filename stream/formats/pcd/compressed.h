#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/storage/spool.h"
#include "stream/formats/pcd/header.h"

namespace pointsweep::pcd {

/// The records of `DATA binary_compressed`. That is one LZF block which holds all values of the first
/// field, then all of the second, and so on; so it is unpacked into a spool, a piece at a time.
class CompressedRecords {
 public:
  CompressedRecords(InputBuffer& input, const Header& header, Runtime& runtime);

  /// Fills some whole records, laid out as in `DATA binary`, and returns how many; 0 after the last.
  std::size_t read(std::span<std::byte> records);

 private:
  struct Column {
    std::uint64_t start;   // In the spool.
    std::size_t position;  // In a record.
    std::size_t bytes;
  };

  void unpack(InputBuffer& input, std::uint64_t packed_bytes, std::uint64_t plain_bytes);

  Runtime& runtime_;
  Spool plain_;
  Buffer<std::byte> values_;
  std::vector<Column> columns_;
  std::size_t record_bytes_ = 0;
  std::uint64_t points_;
  std::uint64_t done_ = 0;
};

}  // namespace pointsweep::pcd
