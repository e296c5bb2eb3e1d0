#include "stream/formats/las/header.h"

#include <fmt/core.h>

#include <cmath>

#include "pointsweep/error.h"

namespace pointsweep::las {
namespace {

constexpr std::size_t shortest_header = 227;

void check_records(const Input& input, const Header& header) {
  const PointFormat format{header.format & 0x3fU};
  if (format.id > PointFormat::last_id) {
    input.fail_damaged(offsetof(Header, format), fmt::format("LAS has no point format {}", format.id));
  }
  if (header.record_bytes() < format.bytes()) {
    input.fail_damaged(offsetof(Header, record_bytes),
                       fmt::format("records of point format {} take {} bytes or more, not {}", format.id,
                                   format.bytes(), header.record_bytes()));
  }
  if (header.shape().extra_bytes > most_extra_bytes) {
    input.fail_unsupported(
        fmt::format("each point has {} extra bytes, and the limit is {}; export fewer attributes",
                    header.shape().extra_bytes, most_extra_bytes));
  }
  // Some writers leave the legacy count at 0, some cut it to 32 bits, and some saturate it.
  const std::uint64_t count = header.point_count();
  const std::uint32_t legacy = header.legacy_count();
  if (legacy != 0 && legacy != static_cast<std::uint32_t>(count) &&
      !(legacy == UINT32_MAX && count > legacy)) {
    input.fail_damaged(offsetof(Header, legacy_count),
                       fmt::format("the header counts both {} and {} points", legacy, count));
  }
}

void check_grid(const Input& input, const Header& header) {
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double scale = header.scale[axis]();
    const double offset = header.offset[axis]();
    if (scale == 0 || !std::isfinite(std::abs(scale) * 0x1p31 + std::abs(offset))) {
      input.fail_damaged(
          offsetof(Header, scale) + axis * sizeof scale,
          fmt::format("{} cannot have the scale {} and the offset {}", "xyz"[axis], scale, offset));
    }
  }
}

}  // namespace

RecordShape Header::shape() const {
  const PointFormat point_format{format & 0x3fU};
  return {point_format, record_bytes() - point_format.bytes()};
}

std::uint64_t Header::point_count() const {
  return count() != 0 ? count() : legacy_count();
}

std::optional<double> Header::time_origin() const {
  if (minor >= 5 && (encoding() & has_time_offset) != 0) return time_offset() * 1e6;
  return (encoding() & standard_gps_time) != 0 ? std::optional(adjusted_time_origin) : std::nullopt;
}

Input::Input(const ByteSource& source) : source_(source) {
  ensure(source.file() != nullptr, "LAS is read from a file");
  size_ = file().stamp().value_or(FileStamp{}).size;
}

void Input::read(std::uint64_t offset, std::span<std::byte> into, std::string_view what) const {
  if (offset > size_ || file().read_at(offset, into) != into.size()) {
    fail_damaged(size_, fmt::format("the file ends before the end of {}", what));
  }
}

void Input::fail_damaged(std::uint64_t offset, std::string_view problem) const {
  throw InputError(
      fmt::format("{}, byte {}: {}; the file is cut short or damaged, so copy or export it again", name(),
                  offset, problem));
}

void Input::fail_unsupported(std::string_view problem_and_remedy) const {
  throw InputError(fmt::format("{}: {}", name(), problem_and_remedy));
}

Header read_header(const Input& input) {
  Header header;
  const std::span<std::byte> bytes = std::as_writable_bytes(std::span(&header, 1));
  if (input.get<Text<4>>(0, "the signature")() != header.signature()) {
    input.fail_unsupported(
        "a LAS or LAZ file starts with LASF, and this does not; name its format with --input-format");
  }
  input.read(0, bytes.first(shortest_header), "the header");
  if (header.major != 1 || header.minor > 5) {
    input.fail_unsupported(
        fmt::format("this is LAS {}.{}; export it as a version from 1.0 to 1.5", header.major, header.minor));
  }
  // Early writers of LAS 1.3 kept the header of 1.2.
  const std::size_t needed = header.minor == 3 ? shortest_header : header.standard_bytes();
  if (header.header_bytes() < needed || header.points_offset() < header.header_bytes()) {
    input.fail_damaged(offsetof(Header, header_bytes),
                       fmt::format("LAS 1.{} cannot have a header of {} bytes and points from byte {} on",
                                   header.minor, header.header_bytes(), header.points_offset()));
  }
  if (header.header_bytes() >= header.standard_bytes()) {
    input.read(0, bytes.first(header.standard_bytes()), "the header");
  }
  if (header.points_offset() > input.size()) {
    input.fail_damaged(input.size(), fmt::format("the file ends before the points start, at byte {}",
                                                 header.points_offset()));
  }
  check_records(input, header);
  check_grid(input, header);
  return header;
}

}  // namespace pointsweep::las
