#include "stream/formats/las/extra_bytes.h"

#include <fmt/core.h>

#include <cmath>
#include <limits>

#include "stream/formats/common/column_names.h"

namespace pointsweep::las {
namespace {

using enum ScalarType;
constexpr std::array types{uint8, int8, uint16, int16, uint32, int32, uint64, int64, float32, float64};
constexpr std::size_t last_type = 3 * types.size();

/// The fields of a descriptor, numbered from `first` if there are several.
std::vector<Field> fields_of(const Descriptor& descriptor, std::size_t first = 0) {
  const bool typed = descriptor.type != 0;
  const std::size_t count = typed ? (descriptor.type - 1U) / types.size() + 1 : descriptor.options;
  const std::string name(descriptor.name().empty() ? "unnamed" : descriptor.name());
  std::vector<Field> fields;
  for (std::size_t at = 0; at < count; ++at) {
    Field& field = fields.emplace_back(
        Field{typed && count == 1 ? name : fmt::format("{}_{}", name, first + at), uint8});
    if (!typed) continue;
    field.type = types[(descriptor.type - 1U) % types.size()];
    const double scale = descriptor.scale[at]();
    const double offset = descriptor.offset[at]();
    if (descriptor.has(Descriptor::has_scale) && std::isnormal(scale)) field.scale = scale;
    if (descriptor.has(Descriptor::has_offset) && std::isfinite(offset)) field.offset = offset;
  }
  return fields;
}

void name_and_place(std::vector<Attribute>& attributes, PointFormat format) {
  std::vector<std::string> names;
  for (const Slot& slot : format.slots()) names.push_back(slot.field.name);
  std::size_t next = names.size();
  for (const Attribute& attribute : attributes) {
    for (const Field& field : attribute.fields) names.push_back(field.name);
  }
  names = translate_names(names);
  std::size_t position = format.bytes();
  for (Attribute& attribute : attributes) {
    for (Field& field : attribute.fields) {
      field.name = names[next++];
      field.position = position;
      position += size_of(field.type);
    }
  }
}

}  // namespace

Slot Attribute::slot(std::size_t element) const {
  Slot slot{fields[element]};
  if (!descriptor.has(Descriptor::has_no_data)) return slot;
  with_type(slot.field.type, [&]<class T>(T) {
    using Limits = std::numeric_limits<T>;
    const auto stated = static_cast<double>(load<Stated<T>>(descriptor.no_data[element].data()));
    // No float holds all integers of 64 bits, so those stay as they are.
    if (Limits::digits > std::numeric_limits<double>::digits) return;
    if (std::isinf(stated) || std::clamp<double>(stated, static_cast<double>(Limits::lowest()),
                                                 static_cast<double>(Limits::max())) == stated) {
      slot.no_data = static_cast<double>(static_cast<T>(stated));
    }
  });
  return slot;
}

ExtraBytes parse_extra_bytes(std::string_view descriptors, const RecordShape& shape) {
  ExtraBytes extras;
  std::size_t left = shape.extra_bytes;
  for (; descriptors.size() >= sizeof(Descriptor); descriptors.remove_prefix(sizeof(Descriptor))) {
    const auto descriptor = load<Descriptor>(bytes_of(descriptors).data());
    if (descriptor.type > last_type) break;
    std::vector<Field> fields = fields_of(descriptor);
    if (fields.empty()) continue;
    const std::size_t bytes = fields.size() * size_of(fields.front().type);
    if (bytes > left) break;
    left -= bytes;
    extras.attributes.push_back({descriptor, std::move(fields)});
  }
  extras.as_described = descriptors.empty();
  for (std::size_t done = 0; done < left; done += UINT8_MAX) {
    const Descriptor opaque{
        .options = static_cast<std::uint8_t>(std::min<std::size_t>(left - done, UINT8_MAX)),
        .name = Text<32>("extra_byte")};
    extras.attributes.push_back({opaque, fields_of(opaque, done)});
  }
  name_and_place(extras.attributes, shape.format);
  return extras;
}

std::vector<Attribute> attributes_of(std::span<const Descriptor> descriptors, const RecordShape& shape) {
  return parse_extra_bytes(text_of(std::as_bytes(descriptors)), shape).attributes;
}

Descriptor describe(const Field& field, std::string_view name) {
  Descriptor descriptor{
      .type = static_cast<std::uint8_t>(std::ranges::find(types, field.type) - types.begin() + 1),
      .name = Text<32>(name)};
  if (field.is_scaled()) {
    descriptor.options = Descriptor::has_scale | Descriptor::has_offset;
    descriptor.scale[0] = field.scale;
    descriptor.offset[0] = field.offset;
  }
  return descriptor;
}

}  // namespace pointsweep::las
