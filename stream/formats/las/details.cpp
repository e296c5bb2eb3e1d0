#include "stream/formats/las/details.h"

#include <fmt/core.h>

#include "core/base/words.h"
#include "stream/formats/las/crs.h"

namespace pointsweep::las {
namespace {

/// The specification allows one Extra Bytes record, but some writers make one for each attribute.
std::string descriptors_of(const Records& records) {
  std::string all;
  for (const Record& record : records.all()) {
    if (record.is(extra_bytes_key) && all.size() < mebibyte) all += records.payload(record);
  }
  return all;
}

}  // namespace

Details::Details(const Input& input, Runtime& runtime)
    : stored(read_header(input)),
      header(stored),
      records(input, header, runtime),
      extras(parse_extra_bytes(descriptors_of(records), header.shape())),
      crs(crs_of(header, records, runtime.memory)) {
  if (records.payload(compatibility_key)) compatibility = Compatibility::of(header.shape(), extras);
  if (!compatibility) return;
  const RecordShape& shape = compatibility->shape();
  header.minor = std::max<std::uint8_t>(header.minor, 4);
  header.format = static_cast<std::uint8_t>(shape.format.id);
  header.record_bytes = static_cast<std::uint16_t>(shape.bytes());
  extras.attributes = attributes_of(compatibility->descriptors(), shape);
}

bool Details::describes_layout(const Record& record) const {
  return record.is_index() || record.is(laz_key) || (compatibility && record.is(compatibility_key));
}

std::string Details::describe() const {
  const auto lost = std::ranges::count_if(records.all(), [&](const Record& record) {
    if (states_crs(record)) return crs.empty();
    return !describes_layout(record) && !record.is(extra_bytes_key) && !record.is(text_key);
  });
  std::vector<std::string> parts;
  if (lost != 0) parts.push_back(fmt::format("{} of the LAS file's variable length records", lost));
  if (header.source_id() != 0) parts.emplace_back("the LAS file source ID");
  if (header.project_id != Header().project_id) parts.emplace_back("the LAS project ID");
  if (const auto origin = header.time_origin()) {
    parts.push_back(*origin == Header::adjusted_time_origin
                        ? "the flag for adjusted standard GPS time"
                        : fmt::format("the time offset (standard GPS time is gps_time + {:.0f})", *origin));
  }
  return listed(parts);
}

std::string Details::describe_beyond(const FormatDetails& kept) const {
  const auto* other = dynamic_cast<const Details*>(&kept);
  if (other == nullptr) return describe();
  if (header.shape().format.has_time() && other->header.shape().format.has_time() &&
      header.time_origin().has_value() != other->header.time_origin().has_value()) {
    return "another kind of GPS time (one counts from the start of the week)";
  }
  for (const Record& record : records.all()) {
    const bool is_rewritten = describes_layout(record) || record.is(extra_bytes_key);
    if (is_rewritten || states_crs(record)) continue;
    const std::string payload = records.payload(record);
    if (payload.empty() && record.whole.bytes > mebibyte) return "waveforms or other long records";
    if (other->records.payload({record.user(), record.id}) != payload) return "other variable length records";
  }
  return {};
}

std::vector<Slot> Details::slots() const {
  std::vector<Slot> all = header.shape().format.slots();
  for (std::size_t axis = 0; axis < 3; ++axis) {
    all[axis].field.scale = header.scale[axis]();
    all[axis].field.offset = header.offset[axis]() + 0.0;  // Never -0.
  }
  for (const Attribute& attribute : extras.attributes) {
    for (std::size_t at = 0; at < attribute.fields.size(); ++at) all.push_back(attribute.slot(at));
  }
  return all;
}

}  // namespace pointsweep::las
