#include "stream/formats/e57/e57.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/base/words.h"
#include "stream/crs/systems.h"
#include "stream/formats/common/basic_reader.h"
#include "stream/formats/e57/scan_reader.h"

namespace pointsweep {
namespace e57 {
namespace {

struct Details final : FormatDetails {
  std::string describe() const override {
    std::vector<std::string> parts;
    if (scans > 1) parts.push_back(fmt::format("the E57 file's division into {} scans", scans));
    if (images > 0) parts.push_back(fmt::format("the E57 file's {} image(s)", images));
    return listed(parts);
  }

  std::size_t scans = 0;
  std::uint64_t images = 0;
};

class E57Reader final : public BasicReader {
 public:
  E57Reader(const ByteSource& source, Runtime& runtime)
      : runtime_(runtime), file_(source, runtime), document_(read_document(file_, runtime)) {
    schema_ = make_schema(file_, document_, runtime.monitor);
    count_points();
    metadata_.crs = crs_of_text(document_.crs, runtime.memory);
    auto details = std::make_shared<Details>();
    details->scans = metadata_.stations.size();
    details->images = document_.images;
    metadata_.details = std::move(details);
  }

  std::size_t read(std::span<std::byte> rows) override {
    for (;;) {
      if (const std::size_t count = scan_ ? scan_->read(rows) : 0) return count;
      if (next_scan_ == document_.scans.size()) return 0;
      const Scan& scan = document_.scans[next_scan_++];
      if (scan.count > 0) scan_.emplace(file_, scan, next_scan_, schema_, runtime_);
    }
  }

 private:
  /// Refuses counts that the file has no room for, before anything is sized by them.
  void count_points() {
    std::uint64_t points = 0;
    std::uint64_t unclaimed = file_.size();
    for (std::size_t i = 0; i < document_.scans.size(); ++i) {
      const Scan& scan = document_.scans[i];
      if (scan.count == 0) continue;
      const Section section = find_section(file_, scan);
      const std::uint64_t bytes =
          std::min(unclaimed, section.end - std::min(section.end, section.first_packet));
      unclaimed -= bytes;
      std::uint64_t bits = 0;
      for (const Channel& channel : scan.channels) bits += channel.bits();
      // Records that are all constants take no bits at all.
      const std::uint64_t room = bits > 0 ? bytes * 8 / bits : file_.size();
      if (scan.count > room) {
        file_.fail(section.first_packet,
                   fmt::format("scan {} declares {} points, but has room for {}", i + 1, scan.count, room));
      }
      // Spherical coordinates are the scanner's own; Cartesian ones without a pose may be in any frame.
      const bool is_placed = scan.has_pose || find_roles(scan).value().spherical;
      metadata_.stations.push_back({points, is_placed ? std::optional(scan.translation) : std::nullopt});
      points += scan.count;
    }
    count_ = points;
  }

  Runtime& runtime_;
  PagedFile file_;
  Document document_;
  std::size_t next_scan_ = 0;
  std::optional<ScanReader> scan_;
};

std::unique_ptr<Reader> open_reader(ByteSource& source, const ReadOptions& /*options*/, Runtime& runtime) {
  return std::make_unique<E57Reader>(source, runtime);
}

}  // namespace
}  // namespace e57

const Format e57_format{.name = "e57",
                        .extensions = {"e57"},
                        .signature = "ASTM-E57",
                        .open_reader = e57::open_reader,
                        .seeks_input = true};

}  // namespace pointsweep
