#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>

#include "core/system/backlog.h"

// Readers and writers whose work can go on in a backlog while the next file is opened.

namespace pointsweep {

/// The side of a reader whose rows come in pieces that any thread can decode. Its metadata is complete from
/// the start.
class PiecewiseReader {
 public:
  struct Piece {
    using Take = std::function<void(std::span<const std::byte> rows)>;

    std::function<void(const Take&)> decode;  ///< While the reader lives.
    std::uint64_t bytes = 0;                  ///< The working memory that it takes.
  };

  virtual ~PiecewiseReader() = default;
  /// Whether this file has pieces.
  virtual bool has_pieces() const = 0;
  /// In place of `Reader::read`. Empty after the last.
  virtual std::optional<Piece> next_piece() = 0;
};

/// Turns rows of another schema into a writer's own. Thread-safe.
struct RowConversion {
  std::size_t from_bytes = 0;
  std::function<void(std::span<const std::byte> from, std::byte* to)> convert;  ///< Empty if they are alike.
};

/// The side of a writer that can leave its work in a backlog, and then holds little memory.
class DeferringWriter {
 public:
  virtual ~DeferringWriter() = default;
  /// Before the first `write`. If it agrees, it takes rows as they are before the conversion, and all its
  /// work is in the backlog once it has the last row. The backlog outlives it, and is abandoned if the writer
  /// is destroyed with work left in it.
  virtual bool defer_to(Backlog& backlog, const RowConversion& conversion) = 0;
};

}  // namespace pointsweep
