#include "tests/stream/formats/las/las_files.h"

#include <algorithm>
#include <array>
#include <catch2/catch.hpp>
#include <random>

#include "tests/support/byte_streams.h"

namespace pointsweep::test {
namespace {

std::string padded(std::string_view text, std::size_t size) {
  return std::string(text).append(size - text.size(), '\0');
}

template <class Length>
std::vector<Vlr> parse_records(const std::string& bytes, std::size_t at, std::size_t count) {
  std::vector<Vlr> records;
  while (records.size() < count) {
    const auto length = peek<Length>(bytes, at + 20);
    const std::string user = bytes.substr(at + 2, 16);
    records.push_back({user.substr(0, user.find('\0')), peek<std::uint16_t>(bytes, at + 18),
                       bytes.substr(at + 52 + sizeof length, length)});
    at += 52 + sizeof length + length;
  }
  return records;
}

template <class Length>
std::string print_records(const std::vector<Vlr>& records) {
  std::string bytes;
  for (const Vlr& record : records) {
    bytes += padded("", 2) + padded(record.user, 16) + raw(static_cast<std::uint16_t>(record.id)) +
             raw(static_cast<Length>(record.payload.size())) + padded("a test", 32) + record.payload;
  }
  return bytes;
}

class FileSource final : public ByteSource {
 public:
  FileSource(const std::string& bytes, const std::string& folder) : file_(File::scratch(folder)) {
    file_.write_at(0, std::as_bytes(std::span(bytes)));
  }
  const std::string& name() const override { return name_; }
  std::size_t read(std::span<std::byte> into) override { return file_.read(into); }
  const File* file() const override { return &file_; }

 private:
  std::string name_ = "input.las";
  File file_;
};

}  // namespace

LasFile LasFile::parse(const std::string& bytes) {
  LasFile file{peek<std::uint8_t>(bytes, 25), peek<std::uint8_t>(bytes, 104),
               peek<std::uint16_t>(bytes, 105)};
  file.count = file.minor >= 4 ? peek<std::uint64_t>(bytes, 247) : peek<std::uint32_t>(bytes, 107);
  file.vlrs =
      parse_records<std::uint16_t>(bytes, peek<std::uint16_t>(bytes, 94), peek<std::uint32_t>(bytes, 100));
  const std::uint64_t evlr_start =
      file.minor >= 3 ? peek<std::uint64_t>(bytes, file.minor >= 4 ? 235 : 227) : 0;
  if (evlr_start != 0) {
    file.evlrs = parse_records<std::uint64_t>(bytes, evlr_start,
                                              file.minor >= 4 ? peek<std::uint32_t>(bytes, 243) : 1);
  }
  const auto start = peek<std::uint32_t>(bytes, 96);
  file.points = bytes.substr(start, evlr_start != 0 ? evlr_start - start : std::string::npos);
  return file;
}

std::string LasFile::bytes() const {
  const std::size_t header_bytes = minor == 5 ? 393 : minor == 4 ? 375 : minor == 3 ? 235 : 227;
  const std::string before = print_records<std::uint16_t>(vlrs);
  std::string header = padded("LASF", 393);
  const auto set = [&](std::size_t at, auto value) { header = poked(header, at, value); };
  set(24, static_cast<std::uint16_t>(minor << 8 | 1));
  set(94, static_cast<std::uint16_t>(header_bytes));
  set(96, static_cast<std::uint32_t>(header_bytes + before.size()));
  set(100, static_cast<std::uint32_t>(vlrs.size()));
  set(104, static_cast<std::uint8_t>(format));
  set(105, static_cast<std::uint16_t>(record_bytes));
  set(107, static_cast<std::uint32_t>(minor < 4 ? count : 0));
  set(131, std::array{0.01, 0.02, 0.001, 500000.0, 4000000.0, -10.0});
  set(235, std::uint64_t{evlrs.empty() ? 0 : header_bytes + before.size() + points.size()});
  set(243, static_cast<std::uint32_t>(evlrs.size()));
  set(247, count);
  return header.substr(0, header_bytes) + before + points + print_records<std::uint64_t>(evlrs);
}

LasFile restless_file(unsigned format, std::size_t extra_bytes, std::size_t count) {
  constexpr std::array<std::size_t, 11> lengths{20, 28, 26, 34, 57, 63, 30, 36, 38, 59, 67};
  LasFile file{.format = format, .record_bytes = lengths.at(format) + extra_bytes, .count = count};
  std::mt19937 random(format);
  std::string record(file.record_bytes, '\0');
  for (std::size_t index = 0; index < count; ++index) {
    for (char& byte : record) {
      const auto draw = random();
      byte = static_cast<char>(draw % 32 == 0 ? draw >> 8 : draw % 32 == 1 ? byte + 1 : byte);
    }
    file.points += record;
  }
  return file;
}

std::string descriptor(unsigned type, std::string_view name, unsigned options) {
  return padded(padded("", 2) + raw(static_cast<std::uint16_t>(options << 8 | type)) + std::string(name),
                192);
}

void check_totals(const std::string& bytes) {
  const LasFile file = LasFile::parse(bytes);
  REQUIRE(file.points.size() == file.count * file.record_bytes);
  std::array<std::uint64_t, 16> returns{};
  Box box;
  for (std::size_t index = 0; index < file.count; ++index) {
    ++returns[peek<std::uint8_t>(file.record(index), 14) % (file.format < 6 ? 8 : 16)];
    Vec3 point{};
    for (std::size_t axis = 0; axis < 3; ++axis) {
      point[axis] = peek<std::int32_t>(file.record(index), 4 * axis) * peek<double>(bytes, 131 + 8 * axis) +
                    peek<double>(bytes, 155 + 8 * axis);
    }
    box.add(point);
  }
  if (box.empty()) box.add(Vec3{0, 0, 0});
  CHECK(peek<std::array<double, 6>>(bytes, 179) ==
        std::array{box.hi.x, box.lo.x, box.hi.y, box.lo.y, box.hi.z, box.lo.z});
  CHECK(peek<std::uint32_t>(bytes, 107) == (file.format < 6 ? file.count : 0));
  for (std::size_t at = 0; at < 15; ++at) {
    if (at < 5) CHECK(peek<std::uint32_t>(bytes, 111 + 4 * at) == (file.format < 6 ? returns[at + 1] : 0));
    if (file.minor == 4) CHECK(peek<std::uint64_t>(bytes, 255 + 8 * at) == returns[at + 1]);
  }
}

Cloud Converter::read(const std::string& bytes) {
  FileSource source(bytes, folder.path().string());
  const ReadOptions options;
  const auto reader = las_format.open_reader(source, options, runtime);
  Cloud cloud{{reader->schema()}};
  const std::size_t row_bytes = reader->schema().row_bytes();
  std::vector<std::byte> block(777 * row_bytes);
  while (const std::size_t rows = reader->read(block)) {
    cloud.table.rows.insert(cloud.table.rows.end(), block.data(), block.data() + rows * row_bytes);
  }
  ensure(reader->count() == cloud.table.size(), "a reader's count is false");
  cloud.metadata = reader->metadata();
  return cloud;
}

std::string Converter::write(const Format& format, const Cloud& cloud) {
  const auto bounds = [&] {
    Box box;
    for (const Vec3& point : cloud.table.positions()) {
      if (is_finite(point)) box.add(point);
    }
    return box;
  };
  MemorySink sink;
  const WriteOptions options;
  const auto writer = format.open_writer(
      sink, {cloud.table.schema, cloud.metadata, cloud.table.size(), bounds}, options, runtime);
  writer->write(cloud.table.rows);
  writer->finish();
  return sink.bytes;
}

bool Converter::warned(std::string_view words) const {
  return std::ranges::any_of(messages.warnings, [&](const std::string& warning) {
    return warning.find(words) != std::string::npos;
  });
}

}  // namespace pointsweep::test
