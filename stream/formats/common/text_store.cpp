#include "stream/formats/common/text_store.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <limits>

#include "core/base/scalar.h"
#include "core/tables/cells.h"

namespace pointsweep {
namespace {

// The top 16 bits are those of a quiet NaN plus the number of bytes in place, or plus 7.
constexpr std::uint64_t empty_tag = 0x7ff8;
constexpr std::uint64_t stored_tag = 0x7fff;
constexpr std::size_t most_bytes_in_place = 6;
constexpr unsigned payload_bits = 8 * most_bytes_in_place;

double boxed(std::uint64_t tag, std::uint64_t payload) {
  return std::bit_cast<double>(tag << payload_bits | payload);
}

std::uint64_t tag_of(double value) {
  return std::bit_cast<std::uint64_t>(value) >> payload_bits;
}

std::uint64_t payload_of(double value) {
  return std::bit_cast<std::uint64_t>(value) & ((std::uint64_t{1} << payload_bits) - 1);
}

std::string_view printed(double value, std::array<char, longest_number>& room) {
  return {room.data(),
          print_scalar(room.data(), ScalarType::float64, reinterpret_cast<const std::byte*>(&value))};
}

}  // namespace

std::optional<double> TextStore::in_place(std::string_view text) {
  std::array<char, longest_number> room{};
  if (const auto number = parse_real(text);
      number && std::isfinite(*number) && printed(*number, room) == text)
    return number;
  if (text.size() > most_bytes_in_place) return std::nullopt;
  std::uint64_t payload = 0;
  if (!text.empty()) std::memcpy(&payload, text.data(), text.size());
  return boxed(empty_tag + text.size(), payload);
}

double TextStore::add(std::string_view text) {
  if (const auto value = in_place(text)) return *value;
  const double value = boxed(stored_tag, bytes_.size());
  bytes_.append_value(static_cast<std::uint32_t>(text.size()));
  bytes_.append(std::as_bytes(std::span(text)));
  return value;
}

void TextStore::append(const TextStore& other) {
  for (ByteSpool::Cursor from(other.bytes_); from.left() > 0;)
    bytes_.append(from.take(std::min(from.left(), 64 * kibibyte)));
}

double TextStore::shifted(double value, std::uint64_t bytes) {
  return tag_of(value) == stored_tag ? boxed(stored_tag, payload_of(value) + bytes) : value;
}

std::string_view TextStore::Cursor::text(double value) {
  if (!std::isnan(value)) return printed(value, short_);
  const std::uint64_t tag = tag_of(value);
  if (tag >= empty_tag && tag < stored_tag) {
    store(reinterpret_cast<std::byte*>(short_.data()), value);
    return {short_.data(), static_cast<std::size_t>(tag - empty_tag)};
  }
  // The NaN of an input that has numbers in this column may have any bits.
  bytes_.seek(payload_of(value));
  if (tag != stored_tag || bytes_.left() < sizeof(std::uint32_t)) return {};
  const auto length = load<std::uint32_t>(bytes_.take(sizeof(std::uint32_t)).data());
  return length <= std::min(bytes_.left(), mebibyte) ? text_of(bytes_.take(length)) : std::string_view();
}

const TextField* find_text_field(const Metadata& metadata, const Field& field) {
  const auto found = std::ranges::find(metadata.text_fields, field.name, &TextField::name);
  const bool is_intact = field.type == ScalarType::float64 && !field.is_scaled();
  return found != metadata.text_fields.end() && is_intact ? &*found : nullptr;
}

std::optional<double> number_in_text(std::string_view text) {
  if (text::is_missing(text)) return std::numeric_limits<double>::quiet_NaN();
  return text::parse_cell(text, text.find(',') == std::string_view::npos ? '.' : ',');
}

}  // namespace pointsweep
