#pragma once

#include <array>
#include <cstdint>
#include <exception>
#include <optional>
#include <span>

#include "core/storage/spool.h"
#include "core/system/backlog.h"
#include "stream/formats/sources.h"

namespace pointsweep {

/// The least and the greatest of x, y and z, as they are stored in int32.
struct StoredBox {
  void add(const Schema& schema, std::span<const std::byte> rows);
  void add(const StoredBox& other);

  std::array<std::int32_t, 3> lo{INT32_MAX, INT32_MAX, INT32_MAX};
  std::array<std::int32_t, 3> hi{INT32_MIN, INT32_MIN, INT32_MIN};
};

/// The rows of an input that is decoded in a backlog, together with those before and after it.
class EarlyRows {
 public:
  static bool can_decode(InputFile& input);

  explicit EarlyRows(Runtime& runtime) : runtime_(runtime), bytes_(runtime, 1) {}

  /// Adds the input's pieces to the backlog. This and the input outlive those entries.
  void start(InputFile& input, Backlog& backlog);
  /// Once they are finished: the bytes of all rows, or the InputError of the first bad piece.
  Spool& bytes();
  /// Empty if the coordinates have another type.
  const std::optional<StoredBox>& box() const { return box_; }

 private:
  Runtime& runtime_;
  Spool bytes_;
  std::optional<StoredBox> box_;
  std::exception_ptr failure_;
};

}  // namespace pointsweep
