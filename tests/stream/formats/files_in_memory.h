#pragma once

#include <initializer_list>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "stream/formats/common/format.h"

namespace pointsweep::test {

using Values = std::vector<double>;

/// All that a file holds.
struct Contents {
  std::size_t size() const { return rows.size() / schema.row_bytes(); }
  Values column(std::string_view name) const;
  /// "x y z".
  std::string names() const;
  /// "x:float32 y:float32 z:float32".
  std::string types() const;

  Schema schema;
  std::string rows;
  Metadata metadata;  ///< Without texts and mesh, which end with their runtime; the next two tell of them.
  std::map<std::string, std::vector<std::string>> texts;
  std::string mesh;
  std::optional<std::uint64_t> rows_offset;
  std::string warnings;  ///< Each on a line.
  std::string notices;
};

/// Rows of these fields, from values that are given row by row.
Contents make_contents(const std::vector<Field>& fields, const Values& values);

struct ReadSetup {
  std::string columns;
  bool as_file = false;  ///< Otherwise as a pipe, if the format allows.
  std::size_t block_rows = 4000;
};

Contents read_bytes(const Format& format, std::string_view bytes, const ReadSetup& setup = {});
/// The message of the InputError that reading gives; "accepted" if there is none.
std::string refusal(const Format& format, std::string_view bytes, const ReadSetup& setup = {});
/// The lengths at which the file can be cut without an InputError.
std::vector<std::size_t> accepted_prefixes(const Format& format, std::string_view bytes);

struct Written {
  std::string bytes;
  std::string warnings;
};

Written write_bytes(const Format& format, const Contents& contents, const WriteOptions& options = {});

/// Equality under which NaN equals NaN.
bool same(const Values& a, const Values& b);

/// The bytes of the values, one after another.
template <class... T>
std::string bytes_of(T... values) {
  std::string bytes;
  (bytes.append(reinterpret_cast<const char*>(&values), sizeof values), ...);
  return bytes;
}

/// `text` with its first `from` replaced.
std::string replaced(const std::string& text, std::string_view from, std::string_view to);
std::string repeated(std::string_view text, std::size_t times);

}  // namespace pointsweep::test
