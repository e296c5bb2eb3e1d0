#include "stream/crs/geo_keys.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstring>

#include "core/base/numbers.h"
#include "stream/crs/code.h"

namespace pointsweep {
namespace {

constexpr std::size_t entry_size = 4;  // The key, the tag that holds its value, a count, and a place.
// Bounds that real keys are far from, and which keep every place within 16 bits.
constexpr std::size_t most_keys = 128;
constexpr std::size_t most_numbers = 16;
constexpr std::size_t most_text = 16384;

template <class T>
std::vector<T> values_of(std::string_view bytes) {
  std::vector<T> values(bytes.size() / sizeof(T));
  if (!values.empty()) std::memcpy(values.data(), bytes.data(), values.size() * sizeof(T));
  return values;
}

std::string_view take_until(std::string_view& text, char mark) {
  const std::string_view piece = text.substr(0, text.find(mark));
  text.remove_prefix(std::min(piece.size() + 1, text.size()));
  return piece;
}

std::optional<unsigned char> hexadecimal_byte(std::string_view digits) {
  unsigned char byte = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), byte, 16);
  return error == std::errc() && end == digits.data() + digits.size() ? std::optional(byte) : std::nullopt;
}

std::string escaped(std::string_view text) {
  std::string result;
  for (const char letter : text) {
    const auto byte = static_cast<unsigned char>(letter);
    const bool is_plain = byte > ' ' && byte < 127 && letter != '%' && letter != ';';
    result += is_plain ? std::string(1, letter) : fmt::format("%{:02X}", byte);
  }
  return result;
}

std::string unescaped(std::string_view text) {
  std::string result;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const auto byte = text[at] == '%' ? hexadecimal_byte(text.substr(at + 1, 2)) : std::nullopt;
    result += byte ? static_cast<char>(*byte) : text[at];
    at += byte ? 2 : 0;
  }
  return result;
}

/// Adds keys within the bounds.
class KeyCollector {
 public:
  void add(std::uint16_t key, GeoKeys::Value value) {
    if (key < geo_key::model || keys_.values.size() == most_keys) return;
    if (const auto* numbers = std::get_if<std::vector<double>>(&value)) {
      const bool finite = std::ranges::all_of(*numbers, [](double number) { return std::isfinite(number); });
      if (!finite || numbers->empty() || numbers->size() > most_numbers) return;
    } else if (auto* text = std::get_if<std::string>(&value)) {
      text->resize(std::min(text->size(), text->find('\0')));
      if (text_bytes_ + text->size() > most_text) return;
      text_bytes_ += text->size();
    }
    keys_.values.emplace(key, std::move(value));
  }
  const GeoKeys& keys() const { return keys_; }

 private:
  GeoKeys keys_;
  std::size_t text_bytes_ = 0;
};

}  // namespace

GeoTags GeoTags::of_bytes(std::string_view directory, std::string_view numbers, std::string_view text) {
  return {values_of<std::uint16_t>(directory), values_of<double>(numbers), std::string(text)};
}

GeoKeys GeoKeys::of(const GeoTags& tags) {
  KeyCollector collector;
  for (std::size_t at = entry_size; at + entry_size <= tags.directory.size(); at += entry_size) {
    const std::uint16_t key = tags.directory[at];
    const std::uint16_t tag = tags.directory[at + 1];
    const std::size_t count = tags.directory[at + 2];
    const std::uint16_t place = tags.directory[at + 3];
    if (tag == 0) {
      collector.add(key, place);
    } else if (tag == GeoTags::numbers_tag && place + count <= tags.numbers.size()) {
      collector.add(key, std::vector(tags.numbers.data() + place, tags.numbers.data() + place + count));
    } else if (tag == GeoTags::text_tag && place < tags.text.size()) {
      std::string text = tags.text.substr(place, count);
      if (text.ends_with('|')) text.pop_back();
      collector.add(key, std::move(text));
    }
  }
  return collector.keys();
}

GeoKeys GeoKeys::parse(std::string_view text) {
  KeyCollector collector;
  while (!text.empty()) {
    std::string_view value = take_until(text, ';');
    const std::uint16_t key = parse_code<std::uint16_t>(take_until(value, '=')).value_or(0);
    if (value.starts_with('\'')) {
      collector.add(key, unescaped(value.substr(1)));
    } else if (value.starts_with('#')) {
      std::vector<double> numbers;
      for (value.remove_prefix(1); !value.empty();)
        numbers.push_back(parse_real(take_until(value, ',')).value_or(NAN));
      collector.add(key, std::move(numbers));
    } else if (const auto code = parse_code<std::uint16_t>(value)) {
      collector.add(key, *code);
    }
  }
  return collector.keys();
}

GeoTags GeoKeys::tags() const {
  GeoTags tags;
  const auto append = [&](std::array<std::size_t, entry_size> entry) {
    for (const std::size_t part : entry) tags.directory.push_back(static_cast<std::uint16_t>(part));
  };
  if (!values.empty()) append({1, 1, 0, values.size()});
  for (const auto& [key, value] : values) {
    if (const auto* numbers = std::get_if<std::vector<double>>(&value)) {
      append({key, GeoTags::numbers_tag, numbers->size(), tags.numbers.size()});
      tags.numbers.insert(tags.numbers.end(), numbers->begin(), numbers->end());
    } else if (const auto* text = std::get_if<std::string>(&value)) {
      append({key, GeoTags::text_tag, text->size() + 1, tags.text.size()});
      tags.text += *text + '|';
    } else {
      append({key, 0, 1, std::get<std::uint16_t>(value)});
    }
  }
  return tags;
}

std::string GeoKeys::print() const {
  std::string line;
  for (const auto& [key, value] : values) {
    line += fmt::format("{}{}=", line.empty() ? "" : ";", key);
    if (const auto* numbers = std::get_if<std::vector<double>>(&value)) {
      for (const double& number : *numbers)
        line += fmt::format("{}{}", &number == numbers->data() ? '#' : ',', number);
    } else if (const auto* text = std::get_if<std::string>(&value)) {
      line += '\'' + escaped(*text);
    } else {
      line += std::to_string(std::get<std::uint16_t>(value));
    }
  }
  return line;
}

std::uint16_t GeoKeys::code(std::uint16_t key) const {
  const auto found = values.find(key);
  const auto* code = found == values.end() ? nullptr : std::get_if<std::uint16_t>(&found->second);
  return code == nullptr || *code >= geo_key::user_defined ? 0 : *code;
}

std::optional<double> GeoKeys::number(std::uint16_t key) const {
  const auto found = values.find(key);
  const auto* numbers = found == values.end() ? nullptr : std::get_if<std::vector<double>>(&found->second);
  return numbers == nullptr ? std::nullopt : std::optional(numbers->front());
}

std::uint16_t GeoKeys::horizontal_code() const {
  constexpr std::uint16_t wgs84 = 4326;
  constexpr std::uint16_t wgs84_geocentric = 4978;
  const std::uint16_t model = code(geo_key::model);
  if (model == geo_key::geocentric_model && code(geo_key::geodetic) == wgs84) return wgs84_geocentric;
  const bool is_geodetic = model == geo_key::geographic_model ||
                           (model != geo_key::projected_model && !values.contains(geo_key::projected) &&
                            !values.contains(geo_key::projection) && !values.contains(geo_key::method));
  return code(is_geodetic ? geo_key::geodetic : geo_key::projected);
}

bool GeoKeys::define_horizontal() const {
  using namespace geo_key;
  return std::ranges::any_of(std::array{geodetic, datum, ellipsoid, projected, projection, method},
                             [&](std::uint16_t key) { return code(key) != 0; }) ||
         number(semi_major);
}

bool GeoKeys::name_vertical_datum() const {
  // GeoTIFF 1.0 had codes of its own for heights above an ellipsoid.
  const std::uint16_t system = code(geo_key::vertical);
  return (system != 0 && (system <= 5000 || system >= 5100)) || code(geo_key::vertical_datum) != 0;
}

GeoKeys GeoKeys::vertical_part() const {
  return {{values.lower_bound(geo_key::vertical), values.upper_bound(geo_key::vertical_unit)}};
}

}  // namespace pointsweep
