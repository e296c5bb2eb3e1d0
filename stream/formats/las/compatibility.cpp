#include "stream/formats/las/compatibility.h"

#include <algorithm>
#include <cmath>
#include <string_view>

namespace pointsweep::las {

std::optional<Compatibility> Compatibility::of(const RecordShape& stored, const ExtraBytes& extras) {
  const PointFormat old = stored.format;
  if (old.is_extended() || !old.has_time()) return std::nullopt;
  std::vector<Attribute> own = extras.attributes;
  // The position of an attribute, which is then no longer one of the points' own; 0 if there is none.
  const auto take = [&](std::string_view name, std::size_t bytes) {
    const auto found = std::ranges::find_if(own, [&](const Attribute& attribute) {
      return attribute.descriptor.name() == name && attribute.bytes() == bytes;
    });
    if (found == own.end()) return std::size_t{0};
    const std::size_t position = found->fields.front().position;
    own.erase(found);
    return position;
  };
  Compatibility mode;
  mode.angle_ = take("LAS 1.4 scan angle", 2);
  mode.returns_ = take("LAS 1.4 extended returns", 1);
  mode.class_ = take("LAS 1.4 classification", 1);
  mode.flags_ = take("LAS 1.4 flags and channel", 1);
  if (std::min({mode.angle_, mode.returns_, mode.class_, mode.flags_}) == 0) return std::nullopt;
  const std::size_t infrared = old.has_color() ? take("LAS 1.4 NIR band", 2) : 0;
  mode.shape_.format = PointFormat::with({true, true, old.has_color(), infrared != 0, old.has_waveform()});

  const std::vector<Slot> old_slots = old.slots();
  for (const Slot& slot : mode.shape_.format.slots()) {
    const Field& field = slot.field;
    const auto same = std::ranges::find(old_slots, field.name, [](const Slot& of) { return of.field.name; });
    if (same != old_slots.end() && same->bits == 0) {
      mode.copies_.push_back({same->field.position, field.position, size_of(field.type)});
    } else if (field.name == "infrared" && infrared != 0) {
      mode.copies_.push_back({infrared, field.position, size_of(field.type)});
    }
  }
  for (const Attribute& attribute : own) {
    mode.descriptors_.push_back(attribute.descriptor);
    mode.copies_.push_back({attribute.fields.front().position, mode.shape_.bytes(), attribute.bytes()});
    mode.shape_.extra_bytes += attribute.bytes();
  }
  return mode;
}

void Compatibility::restore(const std::byte* stored, std::byte* record) const {
  std::fill_n(record, shape_.bytes(), std::byte{0});
  for (const Copy& copy : copies_) copy_short(record + copy.to, stored + copy.from, copy.bytes);
  const auto byte_at = [stored](std::size_t position) { return std::to_integer<unsigned>(stored[position]); };
  const unsigned returns = byte_at(14);
  const unsigned label = byte_at(15);
  const unsigned number = returns % 8 + byte_at(returns_) / 16;
  const unsigned total = returns / 8 % 8 + byte_at(returns_) % 16;
  record[14] = static_cast<std::byte>(total << 4 | number % 16);
  // Three flags of the class; then overlap and the channel; then the scan direction and the edge.
  record[15] = static_cast<std::byte>(label >> 5 | byte_at(flags_) % 8 << 3 | (returns & 0xc0));
  record[16] = static_cast<std::byte>(label % 32 + byte_at(class_));
  const long steps = std::lround(load<std::int8_t>(stored + 16) / 0.006);
  store(record + 18, static_cast<std::int16_t>(steps + load<std::int16_t>(stored + angle_)));
}

}  // namespace pointsweep::las
