#include "stream/formats/las/envelope.h"

#include <fmt/core.h>

#include "pointsweep/error.h"
#include "stream/formats/las/copc/layout.h"
#include "stream/formats/las/crs.h"

namespace pointsweep::las {
namespace {

constexpr std::size_t returns_position = 14;
constexpr std::size_t extended_time_position = 22;

Header new_header() {
  Header header;
  header.system = Text<32>("OTHER");
  header.software = Text<32>("pointsweep");
  return header;
}

}  // namespace

void Totals::add(std::span<const std::byte> records, const RecordShape& shape) {
  const unsigned number_mask = shape.format.is_extended() ? 15 : 7;
  const std::size_t record_bytes = shape.bytes();
  Totals sum = *this;
  for (std::size_t at = 0; at < records.size(); at += record_bytes) {
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const auto value = load<std::int32_t>(&records[at + axis * sizeof(std::int32_t)]);
      sum.lowest[axis] = std::min(sum.lowest[axis], value);
      sum.highest[axis] = std::max(sum.highest[axis], value);
    }
    ++sum.by_return[std::to_integer<unsigned>(records[at + returns_position]) & number_mask];
    ++sum.count;
    if (!shape.format.is_extended()) continue;
    const auto time = load<double>(&records[at + extended_time_position]);
    sum.earliest = std::min(sum.earliest, time);
    sum.latest = std::max(sum.latest, time);
  }
  *this = sum;
}

void Totals::add(const Totals& later) {
  count += later.count;
  for (std::size_t at = 0; at < by_return.size(); ++at) by_return[at] += later.by_return[at];
  for (std::size_t axis = 0; axis < 3; ++axis) {
    lowest[axis] = std::min(lowest[axis], later.lowest[axis]);
    highest[axis] = std::max(highest[axis], later.highest[axis]);
  }
  earliest = std::min(earliest, later.earliest);
  latest = std::max(latest, later.latest);
}

Envelope::Envelope(ByteSink& sink, const Plan& plan, const Details* source, const Metadata& metadata,
                   std::uint64_t most_points, Runtime& runtime)
    : sink_(sink),
      source_(source),
      monitor_(runtime.monitor),
      header_(source != nullptr ? source->header : new_header()),
      is_copc_(plan.storage == Storage::copc),
      scheme_(laz::scheme_for(plan.shape, source != nullptr && !is_copc_ ? &source->records : nullptr)),
      ranges_(plan.descriptors, plan.shape) {
  const bool compressed = plan.storage != Storage::plain;
  const PointFormat format = plan.shape.format;
  if (format.is_extended() || most_points > UINT32_MAX) raise_version(4);
  if (source != nullptr && format.id != source->header.shape().format.id) {
    raise_version(2);
  }
  header_.format = static_cast<std::uint8_t>(format.id | (compressed ? Header::compressed : 0));
  header_.record_bytes = static_cast<std::uint16_t>(plan.shape.bytes());
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const Field& field = plan.transfers[axis].to.field;
    header_.scale[axis] = field.scale;
    if (header_.offset[axis]() != field.offset) header_.offset[axis] = field.offset;  // A source's -0 stays.
  }

  if (is_copc_) make_copc();
  const bool keeps_crs = keeps_records_of(metadata.crs, plan);
  if (source != nullptr) carry_records(plan, keeps_crs);
  if (!keeps_crs) add_crs(metadata.crs, plan, runtime.memory);
  if (source == nullptr || !source->records.payload(text_key)) add_comments(metadata.comments);
  if (!plan.keeps_descriptors && !plan.descriptors.empty()) {
    raise_version(4);  // The first version to define them.
    add_vlr(extra_bytes_key, "Extra bytes", text_of(std::as_bytes(std::span(plan.descriptors))));
  }
  if (compressed) add_vlr(laz_key, "LAZ compression", laz::describe_scheme(scheme_));
  announce(plan);
  write_front();
}

void Envelope::make_copc() {
  if (header_.time_origin().value_or(Header::adjusted_time_origin) != Header::adjusted_time_origin) {
    monitor_.notice(fmt::format("{}: COPC has no time offset, so gps_time becomes adjusted standard GPS time",
                                sink_.name()));
  }
  if (header_.time_origin()) header_.set_encoding(Header::standard_gps_time, true);
  header_.set_encoding(Header::has_time_offset, false);
  header_.minor = 4;
  scheme_.chunk_points = laz::variable_chunks;
}

void Envelope::carry_records(const Plan& plan, bool keeps_crs) {
  bool had_index = false;
  for (const Record& record : source_->records.all()) {
    had_index = had_index || record.is_index();
    if (source_->describes_layout(record) || (states_crs(record) && !keeps_crs)) continue;
    if (!record.is(extra_bytes_key) || plan.keeps_descriptors) carried_.push_back(&record);
  }
  if (had_index && !is_copc_) {
    monitor_.notice(fmt::format(
        "{}: the input's COPC or LAX index is left out, as it describes that file's layout", sink_.name()));
  }
  if ((header_.encoding() & Header::external_waveforms) != 0 && plan.shape.format.has_waveform()) {
    monitor_.warn(
        fmt::format("{}: the waveforms are in the input's .wdp file, which is not copied; put a copy beside "
                    "the output, under the output's name",
                    sink_.name()));
  }
}

bool Envelope::keeps_records_of(const Crs& crs, const Plan& plan) const {
  if (source_ == nullptr || source_->crs != crs) return false;
  const bool newly_needs_wkt =
      is_copc_ || (plan.shape.format.is_extended() && !source_->stored.shape().format.is_extended());
  return !newly_needs_wkt ||
         ((header_.encoding() & Header::crs_is_wkt) != 0 && (crs.empty() || !crs.wkt.empty()));
}

void Envelope::add_crs(const Crs& crs, const Plan& plan, MemoryBudget& memory) {
  using Form = CrsRecords::Form;
  const bool needs_wkt = plan.shape.format.is_extended();
  const bool is_old = source_ != nullptr && header_.minor < 4;
  const CrsRecords records(crs, needs_wkt ? Form::wkt : is_old ? Form::keys : Form::own, memory);
  for (const CrsRecords::Entry& entry : records.entries) add_vlr(entry.key, entry.description, entry.payload);
  if (records.entries.empty() && !crs.empty()) {
    monitor_.warn(fmt::format("{}: the CRS {} is left out, since it has neither WKT nor an EPSG code",
                              sink_.name(), crs.identity));
  }
  if (records.wkt_rules) raise_version(4);
  header_.set_encoding(Header::crs_is_wkt, records.entries.empty() ? needs_wkt : records.wkt_rules);
}

void Envelope::add_comments(std::span<const std::string> comments) {
  std::string text;
  for (const std::string& comment : comments) text += comment + '\n';
  if (text.empty()) return;
  text.back() = '\0';
  add_vlr(text_key, "Comments", text);
}

void Envelope::add_vlr(const RecordKey& key, std::string_view description, std::string_view payload) {
  if (payload.size() <= longest_vlr) {
    new_vlrs_.push_back(make_vlr(key, description, bytes_of(payload)));
  } else {
    raise_version(4);
    new_evlrs_.push_back(make_evlr(key, description, bytes_of(payload)));
  }
}

void Envelope::announce(const Plan& plan) const {
  const auto choices = [](const Header& header) {
    return fmt::format("LAS 1.{}, point format {}, scale {} {} {}, offset {} {} {}", header.minor,
                       header.shape().format.id, header.scale[0](), header.scale[1](), header.scale[2](),
                       header.offset[0]() + 0.0, header.offset[1]() + 0.0, header.offset[2]() + 0.0);
  };
  if (source_ == nullptr || choices(source_->header) != choices(header_)) {
    monitor_.notice(fmt::format("{}: {}", sink_.name(), choices(header_)));
  }
  if (plan.outlier) monitor_.notice(fmt::format("{}: outliers have class 7", sink_.name()));
}

void Envelope::write_front() {
  // COPC has its first record at a fixed place.
  const std::string first = is_copc_ ? make_vlr(copc_key, "COPC info", raw_bytes(copc::Info{})) : "";
  const Extent tail = source_ != nullptr && !is_copc_ ? source_->records.header_tail() : Extent{};
  const Extent padding = source_ != nullptr ? source_->records.padding() : Extent{};
  const std::uint64_t header_bytes = header_.standard_bytes() + tail.bytes;
  std::uint64_t bytes = header_bytes + first.size() + padding.bytes;
  std::size_t vlrs = new_vlrs_.size() + (is_copc_ ? 1 : 0);
  for (const std::string& vlr : new_vlrs_) bytes += vlr.size();
  for (const Record* record : carried_) {
    bytes += record->extended ? 0 : record->whole.bytes;
    vlrs += record->extended ? 0 : 1;
  }
  if (header_bytes > UINT16_MAX || bytes > UINT32_MAX) {
    throw InputError(
        fmt::format("{}: the input's header leaves no room for what must be added; write PLY", sink_.name()));
  }
  header_.header_bytes = static_cast<std::uint16_t>(header_bytes);
  header_.points_offset = static_cast<std::uint32_t>(bytes);
  header_.vlr_count = static_cast<std::uint32_t>(vlrs);

  sink_.write(raw_bytes(header_).first(header_.standard_bytes()));
  if (source_ != nullptr) source_->records.copy(tail, sink_);
  position_ = header_bytes;
  if (is_copc_) write(first, vlr_header_bytes);
  for (const Record* record : carried_) {
    if (!record->extended) write(*record);
  }
  for (const std::string& vlr : new_vlrs_) write(vlr, vlr_header_bytes);
  if (source_ != nullptr) source_->records.copy(padding, sink_);
}

void Envelope::write(const Record& record) {
  if (record.is(extra_bytes_key) && !ranges_.empty()) {
    descriptors_.emplace_back(position_ + record.header_bytes(), source_->records.payload(record));
  }
  source_->records.copy(record.whole, sink_);
  position_ += record.whole.bytes;
}

void Envelope::write(std::string_view record, std::size_t header_bytes) {
  if (has_key(record, extra_bytes_key) && !ranges_.empty()) {
    descriptors_.emplace_back(position_ + header_bytes, record.substr(header_bytes));
  }
  sink_.write(bytes_of(record));
  position_ += record.size();
}

void Envelope::count(const Totals& totals) {
  const bool has_legacy = !header_.shape().format.is_extended() && totals.count <= UINT32_MAX;
  header_.count = totals.count;
  header_.legacy_count = has_legacy ? static_cast<std::uint32_t>(totals.count) : 0;
  for (std::size_t at = 0; at < header_.returns.size(); ++at) header_.returns[at] = totals.by_return[at + 1];
  for (std::size_t at = 0; at < header_.legacy_returns.size(); ++at) {
    header_.legacy_returns[at] = has_legacy ? static_cast<std::uint32_t>(totals.by_return[at + 1]) : 0;
  }
  const bool has_times = totals.earliest <= totals.latest;
  header_.earliest_time = has_times ? totals.earliest : 0;
  header_.latest_time = has_times ? totals.latest : 0;
  header_.bounds = {};
  for (std::size_t axis = 0; axis < 3 && totals.count != 0; ++axis) {
    const double a = totals.lowest[axis] * header_.scale[axis]() + header_.offset[axis]();
    const double b = totals.highest[axis] * header_.scale[axis]() + header_.offset[axis]();
    header_.bounds[2 * axis] = std::max(a, b);
    header_.bounds[2 * axis + 1] = std::min(a, b);
  }
}

void Envelope::finish(const Totals& totals, std::uint64_t points_end, std::uint64_t hierarchy_bytes) {
  count(totals);
  position_ = points_end + hierarchy_bytes;
  std::size_t evlrs = new_evlrs_.size() + (is_copc_ ? 1 : 0);
  header_.waveform_offset = 0;
  for (const Record* record : carried_) {
    if (!record->extended) continue;
    if (record->holds_waveforms) header_.waveform_offset = position_;
    write(*record);
    ++evlrs;
  }
  for (const std::string& evlr : new_evlrs_) write(evlr, evlr_header_bytes);
  for (auto& [offset, payload] : descriptors_) {
    ranges_.renew(payload);
    sink_.overwrite(offset, bytes_of(payload));
  }
  header_.evlr_count = static_cast<std::uint32_t>(evlrs);
  header_.evlr_offset = evlrs != 0 ? points_end : 0;
  sink_.overwrite(0, raw_bytes(header_).first(header_.standard_bytes()));
}

}  // namespace pointsweep::las
