#pragma once

#include <atomic>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/tables/line_batch.h"
#include "pointsweep/schema.h"
#include "stream/formats/common/byte_spool.h"
#include "stream/formats/common/element.h"
#include "stream/formats/common/encoding.h"

namespace pointsweep {

/// Reads an element's records as rows of their scalars, little-endian and packed; lists are passed over.
class RecordReader {
 public:
  /// `input` stands at the first record. Fails at once if it is a file too small for them all.
  RecordReader(InputBuffer& input, Encoding encoding, Element element, Runtime& runtime);

  std::size_t row_bytes() const { return row_bytes_; }
  /// Whether the file holds the records just as `read` gives them.
  bool is_verbatim() const { return encoding_ == Encoding::little_endian && !has_lists_; }
  /// Fills some whole rows and returns how many; 0 after the last.
  std::size_t read(std::span<std::byte> rows);
  void skip_all();
  /// Appends all records to `copy`, little-endian and with their lists. False if lines of text do not match
  /// the header; those are only passed over, and `copy` is then of no use.
  bool copy_all(ByteSpool& copy);
  /// Fails if there is more data, since the count is then false. Up to `padding` zero bytes are not data.
  void expect_end(std::size_t padding);

 private:
  std::size_t read_text(std::span<std::byte> rows, std::size_t most);
  void parse(const Line& line, std::uint64_t index, std::byte* row);
  bool copy_line(std::string_view line, ByteSpool& copy) const;
  void copy_values(ScalarType type, std::uint64_t count, ByteSpool& copy);
  void read_with_lists(std::byte* row);
  std::uint64_t read_length(ScalarType type);
  void check_size();
  std::string shortfall(std::uint64_t found) const;

  InputBuffer& input_;
  Encoding encoding_;
  Element element_;
  Runtime& runtime_;
  LineBatch batch_;
  std::vector<ScalarType> scalars_;
  std::size_t row_bytes_ = 0;
  bool has_lists_ = false;
  std::uint64_t done_ = 0;
  std::atomic<bool> lost_digits_ = false;
};

}  // namespace pointsweep
