#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/system/byte_source.h"
#include "pointsweep/schema.h"

// The header of a .npy file, as NumPy's module numpy.lib.format describes it.
namespace pointsweep::npy {

inline constexpr std::string_view signature = "\x93NUMPY";

/// A type such as `<f8`.
struct Type {
  static Type of(ScalarType type);
  /// Empty for text, padding and float16.
  std::optional<ScalarType> scalar() const;
  bool is_text() const { return kind == 'S' || kind == 'U'; }

  char kind = 'f';  ///< One of f, i, u, S (bytes), U (UTF-32) and V (padding).
  std::size_t bytes = 0;
  bool is_big_endian = false;
};

struct Member {
  std::string name;
  Type type;
  std::uint64_t count = 1;  ///< Above 1 for an array within the record.
};

struct Header {
  bool is_plain = false;  ///< It has one member, without a name.
  std::vector<Member> members;
  std::vector<std::uint64_t> shape;
  bool is_fortran_order = false;
  std::uint64_t bytes = 0;  ///< Where the data starts.
};

/// A malformed header, or a type that no column can have, is an InputError.
Header read_header(const ByteSource& source);
/// In C's order, little-endian.
std::string print_header(const Header& header);

}  // namespace pointsweep::npy
