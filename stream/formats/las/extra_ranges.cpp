#include "stream/formats/las/extra_ranges.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace pointsweep::las {
namespace {

constexpr std::uint8_t has_range = Descriptor::has_lowest | Descriptor::has_highest;

template <class T>
void widen_range(Descriptor& descriptor, std::size_t element, bool& seen, std::span<const std::byte> values,
                 std::size_t stride) {
  const auto stated = [&](const Descriptor::Numbers& numbers) {
    return load<Stated<T>>(numbers[element].data());
  };
  const bool has_no_data = descriptor.has(Descriptor::has_no_data);
  const Stated<T> no_data = stated(descriptor.no_data);
  Stated<T> lowest = stated(descriptor.lowest);
  Stated<T> highest = stated(descriptor.highest);
  for (std::size_t at = 0; at < values.size(); at += stride) {
    const T value = load<T>(&values[at]);
    if constexpr (std::is_floating_point_v<T>) {
      if (std::isnan(value) || (has_no_data && value == static_cast<T>(no_data))) continue;
    } else if (has_no_data && value == no_data) {
      continue;
    }
    lowest = seen ? std::min<Stated<T>>(lowest, value) : value;
    highest = seen ? std::max<Stated<T>>(highest, value) : value;
    seen = true;
  }
  if (descriptor.has(Descriptor::has_lowest)) store(descriptor.lowest[element].data(), lowest);
  if (descriptor.has(Descriptor::has_highest)) store(descriptor.highest[element].data(), highest);
}

}  // namespace

ExtraRanges::ExtraRanges(std::span<const Descriptor> descriptors, const RecordShape& shape)
    : record_bytes_(shape.bytes()) {
  for (const Attribute& attribute : attributes_of(descriptors, shape)) {
    if (attribute.descriptor.has(has_range)) ranges_.push_back({{attribute.descriptor}, attribute});
  }
}

void ExtraRanges::add(std::span<const std::byte> records) {
  if (records.empty()) return;
  for (Range& range : ranges_) {
    for (std::size_t element = 0; element < range.attribute.fields.size(); ++element) {
      const Field& field = range.attribute.fields[element];
      with_type(field.type, [&]<class T>(T) {
        widen_range<T>(range.renewed, element, range.seen[element], records.subspan(field.position),
                       record_bytes_);
      });
    }
  }
}

std::vector<ExtraRanges::Found> ExtraRanges::found() const {
  return {ranges_.begin(), ranges_.end()};
}

void ExtraRanges::add_found(std::span<const Found> others) {
  for (std::size_t at = 0; at < others.size(); ++at) {
    Range& range = ranges_.at(at);
    const Descriptor& other = others[at].renewed;
    for (std::size_t element = 0; element < range.attribute.fields.size(); ++element) {
      if (!others[at].seen[element]) continue;
      with_type(range.attribute.fields[element].type, [&]<class T>(T) {
        const auto add = [&](const Descriptor::Numbers& numbers) {
          const auto value = static_cast<T>(load<Stated<T>>(numbers[element].data()));
          widen_range<T>(range.renewed, element, range.seen[element], std::as_bytes(std::span(&value, 1)),
                         sizeof value);
        };
        if (other.has(Descriptor::has_lowest)) add(other.lowest);
        if (other.has(Descriptor::has_highest)) add(other.highest);
      });
    }
  }
}

void ExtraRanges::renew(std::string& payload) {
  for (std::size_t at = 0; at + sizeof(Descriptor) <= payload.size() && renewed_ < ranges_.size();
       at += sizeof(Descriptor)) {
    Range& range = ranges_[renewed_];
    if (payload.compare(at, sizeof(Descriptor), text_of(raw_bytes(range.attribute.descriptor))) != 0)
      continue;
    if (std::cmp_less(std::ranges::count(range.seen, true), range.attribute.fields.size())) {
      range.renewed.options &= static_cast<std::uint8_t>(~has_range);
    }
    payload.replace(at, sizeof(Descriptor), text_of(raw_bytes(range.renewed)));
    ++renewed_;
  }
}

}  // namespace pointsweep::las
