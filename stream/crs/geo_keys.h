#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace pointsweep {

/// The values of the three TIFF tags, or LAS records, that hold GeoTIFF keys. A tag that is empty is left
/// out.
struct GeoTags {
  static constexpr std::uint16_t directory_tag = 34735;
  static constexpr std::uint16_t numbers_tag = 34736;
  static constexpr std::uint16_t text_tag = 34737;

  /// From the tags' little-endian bytes.
  static GeoTags of_bytes(std::string_view directory, std::string_view numbers, std::string_view text);

  std::vector<std::uint16_t> directory;
  std::vector<double> numbers;
  std::string text;
};

/// The keys that we interpret or write by name (OGC 19-008r4, GeoTIFF 1.1).
namespace geo_key {
inline constexpr std::uint16_t model = 1024;
inline constexpr std::uint16_t raster_type = 1025;
inline constexpr std::uint16_t citation = 1026;
inline constexpr std::uint16_t geodetic = 2048;
inline constexpr std::uint16_t datum = 2050;
inline constexpr std::uint16_t angular_unit = 2054;
inline constexpr std::uint16_t ellipsoid = 2056;
inline constexpr std::uint16_t semi_major = 2057;
inline constexpr std::uint16_t semi_minor = 2058;
inline constexpr std::uint16_t meridian_longitude = 2061;
inline constexpr std::uint16_t projected = 3072;
inline constexpr std::uint16_t projected_citation = 3073;
inline constexpr std::uint16_t projection = 3074;
inline constexpr std::uint16_t method = 3075;
inline constexpr std::uint16_t linear_unit = 3076;
inline constexpr std::uint16_t linear_unit_size = 3077;
inline constexpr std::uint16_t vertical = 4096;
inline constexpr std::uint16_t vertical_datum = 4098;
inline constexpr std::uint16_t vertical_unit = 4099;

// Values.
inline constexpr std::uint16_t projected_model = 1;
inline constexpr std::uint16_t geographic_model = 2;
inline constexpr std::uint16_t geocentric_model = 3;
inline constexpr std::uint16_t user_defined = 32767;  ///< No EPSG code that a key can hold is as large.
}  // namespace geo_key

/// GeoTIFF keys by their numbers. Reading is lenient: a key that points outside its tag is left out.
struct GeoKeys {
  using Value = std::variant<std::uint16_t, std::vector<double>, std::string>;

  static GeoKeys of(const GeoTags& tags);
  /// The reverse of `print`.
  static GeoKeys parse(std::string_view text);

  /// Empty if there are no keys.
  GeoTags tags() const;
  /// One line without blanks, such as `1024=1;1026='UTM%2032;3072=25832;3082=#500000`.
  std::string print() const;

  /// 0 if the key is missing, or has no EPSG code.
  std::uint16_t code(std::uint16_t key) const;
  std::optional<double> number(std::uint16_t key) const;
  /// The EPSG code of the system of x and y; 0 if there is none.
  std::uint16_t horizontal_code() const;
  /// Whether they say where x and y lie. The kind of model and the units alone do not.
  bool define_horizontal() const;
  bool name_vertical_datum() const;
  /// The keys about heights.
  GeoKeys vertical_part() const;

  std::map<std::uint16_t, Value> values;
};

}  // namespace pointsweep
