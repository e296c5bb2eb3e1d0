#include "stream/formats/las/outline.h"

#include <algorithm>
#include <utility>

#include "pointsweep/error.h"

namespace pointsweep::las {
namespace {

struct OutlineSink final : ByteSink {
  const std::string& name() const override { return label; }
  void write(std::span<const std::byte> more) override { bytes += text_of(more); }
  void overwrite(std::uint64_t, std::span<const std::byte>) override {
    ensure(false, "an outline is written once");
  }

  std::string label = "the LAS header";
  std::string bytes;
};

}  // namespace

std::string outline_of(const Details& details) {
  const Records& records = details.records;
  Header header = details.stored;
  const std::uint64_t point_bytes = records.points_end() - header.points_offset();
  header.legacy_count = 0;
  header.count = 0;
  if (header.evlr_count() != 0) header.evlr_offset = header.points_offset();
  if (std::ranges::any_of(records.all(), &Record::holds_waveforms))
    header.waveform_offset = header.waveform_offset() - point_bytes;

  OutlineSink sink;
  sink.write(raw_bytes(header).first(std::min<std::size_t>(header.header_bytes(), header.standard_bytes())));
  records.copy({0, records.padding().start + records.padding().bytes}, sink);
  for (const Record& record : records.all()) {
    if (record.extended) records.copy(record.whole, sink);
  }
  return std::move(sink.bytes);
}

std::shared_ptr<const Details> details_of(std::string_view outline, Runtime& runtime) {
  File copy = File::scratch(runtime.scratch_folder);
  copy.write(bytes_of(outline));
  const std::unique_ptr<ByteSource> source = open_source(std::move(copy), "the LAS header", runtime.monitor);
  return std::make_shared<Details>(Input(*source), runtime);
}

}  // namespace pointsweep::las
