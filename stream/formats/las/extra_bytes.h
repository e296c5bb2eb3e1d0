#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>
#include <type_traits>
#include <vector>

#include "stream/formats/las/header.h"

namespace pointsweep::las {

/// An entry of the Extra Bytes record.
struct Descriptor {
  static constexpr std::uint8_t has_no_data = 1;  // Bits of `options`.
  static constexpr std::uint8_t has_lowest = 2;
  static constexpr std::uint8_t has_highest = 4;
  static constexpr std::uint8_t has_scale = 8;
  static constexpr std::uint8_t has_offset = 16;
  /// A stored number of each element, in the type of 8 bytes that is of its kind.
  using Numbers = std::array<std::array<std::byte, 8>, 3>;

  bool has(std::uint8_t option) const { return type != 0 && (options & option) != 0; }

  Packed<std::uint16_t> reserved;
  std::uint8_t type = 0;     ///< 0: bytes of no known type. Otherwise one of ten, once, twice or three times.
  std::uint8_t options = 0;  ///< Which of the values below count; for type 0, the number of bytes.
  Text<32> name;
  Packed<std::uint32_t> unused;
  Numbers no_data{};
  Numbers lowest{};
  Numbers highest{};
  std::array<Packed<double>, 3> scale;
  std::array<Packed<double>, 3> offset;
  Text<32> description;
};
static_assert(sizeof(Descriptor) == 192);

/// The type in which a descriptor states numbers of type `T`.
template <class T>
using Stated = std::conditional_t<std::is_floating_point_v<T>, double,
                                  std::conditional_t<std::is_signed_v<T>, std::int64_t, std::uint64_t>>;

/// Some of a record's extra bytes, as one field or an array of them.
struct Attribute {
  Slot slot(std::size_t element) const;
  std::size_t bytes() const { return fields.size() * size_of(fields.front().type); }

  Descriptor descriptor;
  std::vector<Field> fields;
};

struct ExtraBytes {
  std::vector<Attribute> attributes;  ///< They cover all extra bytes, in order.
  bool as_described = true;           ///< False if descriptors were of unknown type or did not fit.
};

/// Lays out the extra bytes of `shape` by the payload of its Extra Bytes records. Bytes without a
/// descriptor become `extra_byte_0` and so on. No field gets the name of another, or of a standard one.
ExtraBytes parse_extra_bytes(std::string_view descriptors, const RecordShape& shape);

/// The attributes that the descriptors, all of which fit, give to records of this format.
std::vector<Attribute> attributes_of(std::span<const Descriptor> descriptors, const RecordShape& shape);

/// Describes a field under the given name, which is cut to 32 bytes.
Descriptor describe(const Field& field, std::string_view name);

}  // namespace pointsweep::las
