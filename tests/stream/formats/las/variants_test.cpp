// The rarer forms of LAS, and the octree of COPC.

#include <algorithm>
#include <array>
#include <catch2/catch.hpp>
#include <cmath>
#include <map>
#include <random>
#include <set>

#include "pointsweep/error.h"
#include "tests/stream/formats/las/las_files.h"
#include "tests/support/file_runs.h"

namespace pointsweep::test {
namespace {

using Catch::Contains;
using Values = std::vector<double>;

std::string saved_case(const std::string& name) {
  return read_file(source_folder() / "tests/fuzz/cases" / name);
}

/// Points of format 6 with these times, in LAS 1.5.
std::string with_time_offset(std::uint16_t millions, const Values& times) {
  LasFile file{.minor = 5, .format = 6, .record_bytes = 30, .count = times.size()};
  for (const double time : times) file.points += std::string(22, '\1') + raw(time);
  return poked(poked(file.bytes(), 6, std::uint16_t{1 | 16 | 64}), 391, millions);
}

/// The gaps among the values become -1.
Values filled(Values values) {
  std::ranges::replace_if(
      values, [](double value) { return std::isnan(value); }, -1);
  return values;
}

using NodeKey = std::array<std::int32_t, 4>;

/// The points of each node, found by the hierarchy and the order of the chunks.
struct Nodes {
  Nodes(const std::string& bytes, Converter& converter)
      : half_size(peek<double>(bytes, 453)),
        corner(peek<Vec3>(bytes, 429) - Vec3{half_size, half_size, half_size}) {
    std::map<std::uint64_t, std::pair<NodeKey, std::int32_t>> chunks;
    std::vector unread{peek<std::array<std::uint64_t, 2>>(bytes, 469)};
    for (; !unread.empty(); ++pages) {
      const auto [start, size] = unread.back();
      unread.pop_back();
      for (std::uint64_t at = start; at < start + size; at += 32) {
        const auto offset = peek<std::uint64_t>(bytes, at + 16);
        const auto count = peek<std::int32_t>(bytes, at + 28);
        if (count < 0) unread.push_back({offset, peek<std::uint32_t>(bytes, at + 24)});
        if (count >= 0) REQUIRE(points.try_emplace(peek<NodeKey>(bytes, at)).second);
        if (count > 0) chunks[offset] = {peek<NodeKey>(bytes, at), count};
      }
    }
    const std::vector<Vec3> all = converter.read(bytes).table.positions();
    auto next = all.begin();
    for (const auto& [offset, chunk] : chunks) {
      REQUIRE(all.end() - next >= chunk.second);
      points[chunk.first].assign(next, next + chunk.second);
      next += chunk.second;
    }
    REQUIRE(next == all.end());
  }

  NodeKey key_at(const Vec3& point, int level) const {
    const Vec3 place = (point - corner) * std::ldexp(0.5 / half_size, level);
    return {level, static_cast<int>(place.x), static_cast<int>(place.y), static_cast<int>(place.z)};
  }

  double half_size;
  Vec3 corner;
  std::size_t pages = 0;
  std::map<NodeKey, std::vector<Vec3>> points;
};

std::multiset<std::string_view> records_of(const LasFile& file) {
  std::multiset<std::string_view> records;
  for (std::size_t at = 0; at < file.count; ++at) records.insert(file.record(at));
  return records;
}

/// A slope that is far denser at one end, in format 6.
LasFile slope(std::size_t count) {
  LasFile file = restless_file(6, 0, count);
  std::mt19937 random(1);
  for (std::size_t at = 0; at < count; ++at) {
    const auto x = static_cast<std::int32_t>(random() % 317 * (random() % 317));
    const auto y = static_cast<std::int32_t>(random() % 50000);
    file.points.replace(at * 30, 12, raw(std::array{x, y, 3 * x}));
  }
  return file;
}

}  // namespace

TEST_CASE("LAS 1.5: the time offset stays, and the range of times is found") {
  Converter converter;
  const std::string input = with_time_offset(1400, {7.25, -3.5, 1e-9});
  const std::string output = converter.convert(converter.convert(input, laz_format), las_format);
  CHECK(output.substr(0, 107) == input.substr(0, 107));
  CHECK(output.substr(375) == raw(7.25) + raw(-3.5) + input.substr(391));
  CHECK(converter.read(input).table.values("gps_time") == Values{7.25, -3.5, 1e-9});
  CHECK_THAT(converter.read(input).metadata.details->describe(), Contains("gps_time + 1400000000"));

  const std::string copc = converter.convert(with_time_offset(1400, {7.25}), copc_format);
  CHECK(LasFile::parse(copc).minor == 4);
  CHECK(peek<std::uint16_t>(copc, 6) == (1 | 16));
  CHECK(converter.read(copc).table.values("gps_time") == Values{400000007.25});
}

TEST_CASE("LAS 1.5: a merge has one origin of time, and separate outputs keep their own") {
  const TempFolder folder;
  write_file(folder / "a.las", with_time_offset(1400, {7.25}));
  write_file(folder / "b.las", with_time_offset(1401, {1e-9, 2.5}));
  write_file(folder / "c.las", poked(with_time_offset(0, {400000003}), 6, std::uint16_t{1 | 16}));
  const std::vector inputs{folder / "a.las", folder / "b.las", folder / "c.las"};
  CHECK(run_files({inputs, folder / "all.laz"}).warnings.empty());
  CHECK(peek<std::uint16_t>(read_file(folder / "all.laz"), 391) == 1400);
  CHECK(load_cloud({folder / "all.laz"}).values("gps_time") == Values{7.25, 1e6 + 1e-9, 1e6 + 2.5, 3});
  run_files({inputs, folder / "each/"});
  CHECK(load_cloud({folder / "each/b.las"}).values("gps_time") == Values{1e-9, 2.5});
}

TEST_CASE("LAS: a merge of old and new point formats keeps the scan angle, and has its CRS as WKT") {
  const TempFolder folder;
  const LasFile old{
      .minor = 2,
      .format = 3,
      .record_bytes = 34,
      .count = 1,
      .points = poked(std::string(34, '\1'), 16, std::int8_t{-29}),
      .vlrs = {{"LASF_Projection", 34735,
                raw(std::array<std::uint16_t, 12>{1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 25832})}}};
  const LasFile recent{.format = 6,
                       .record_bytes = 30,
                       .count = 1,
                       .points = poked(std::string(30, '\1'), 18, std::int16_t{1234})};
  write_file(folder / "old.las", old.bytes());
  write_file(folder / "new.las", recent.bytes());
  const std::vector inputs{folder / "old.las", folder / "new.las"};
  run_files({inputs, folder / "all.las"});
  const std::string output = read_file(folder / "all.las");
  const LasFile merged = LasFile::parse(output);
  REQUIRE(std::pair(merged.format, merged.record_bytes) == std::pair(7U, std::size_t{36}));
  CHECK(peek<std::int16_t>(merged.record(0), 18) == -4833);
  CHECK(peek<std::int16_t>(merged.record(1), 18) == 1234);
  CHECK(peek<std::uint16_t>(output, 6) == 16);
  REQUIRE(merged.vlrs.size() == 1);
  CHECK(merged.vlrs[0].id == 2112);
  CHECK_THAT(merged.vlrs[0].payload, Contains("UTM zone 32N"));

  run_files({inputs, folder / "each/"});
  CHECK(LasFile::parse(read_file(folder / "each/old.las")).points == old.points);
  CHECK(LasFile::parse(read_file(folder / "each/new.las")).points == recent.points);
}

// LASzip 3.5.0 made the one from the other. The scanner channel changes often, which is where the versions
// differ.
TEST_CASE("LAZ: items of version 4 are read, and written as LASzip writes them") {
  Converter converter;
  const std::string compressed = saved_case("laz/valid-version-4");
  CHECK((LasFile::parse(converter.convert(compressed, las_format)).points ==
         LasFile::parse(saved_case("las/valid-version-1.5")).points));
  CHECK((LasFile::parse(converter.convert(compressed, laz_format)).points.substr(8) ==
         LasFile::parse(compressed).points.substr(8)));
}

TEST_CASE("LAZ: a chunk size of 0 means chunks of any size, and there may be no chunks at all") {
  Converter converter;
  const std::string copc = converter.convert(restless_file(7, 0, 50).bytes(), copc_format);
  const std::size_t chunk_size = copc.find("laszip encoded") + 52 + 12;
  REQUIRE(peek<std::uint32_t>(copc, chunk_size) == UINT32_MAX);
  CHECK((converter.read(poked(copc, chunk_size, std::uint32_t{0})).table.rows ==
         converter.read(copc).table.rows));

  const LasFile plain = restless_file(3, 2, 50);
  const std::string chunked = converter.convert(plain.bytes(), laz_format);
  LasFile file = LasFile::parse(chunked);
  file.vlrs.back().payload = poked(file.vlrs.back().payload, 0, std::uint16_t{1});
  file.points =
      file.points.substr(8, peek<std::uint64_t>(file.points, 0) - peek<std::uint32_t>(chunked, 96) - 8);
  CHECK((LasFile::parse(converter.convert(file.bytes(), las_format)).points == plain.points));
  for (file.count = 45; file.count < 60; file.count += 10)
    CHECK_THROWS_AS(converter.read(file.bytes()), InputError);
}

TEST_CASE("LAS: bytes after the last point are left out with a warning, unless they are points") {
  Converter converter;
  const std::string good = converter.convert(slope(10).bytes(), las_format);
  CHECK(converter.read(good + std::string(90, '\0')).table.size() == 10);
  CHECK(converter.messages.warnings.empty());
  for (const std::size_t bytes : {1, 30, 100000}) {
    CHECK((converter.convert(good + std::string(bytes, 'x'), las_format) == good));
    CHECK(converter.warned(std::to_string(bytes) + " bytes follow the last of the 10 points"));
  }
  CHECK_THROWS_WITH(converter.read(good + good.substr(good.size() - 60)),
                    Contains("10 points, but there are 12"));
}

TEST_CASE("LAS: no_data is NaN in rows, and the ranges of extra bytes are those of the points written") {
  const auto described = [](unsigned type, const char* name, unsigned options, auto no_data, auto low,
                            auto high) {
    return poked(poked(poked(descriptor(type, name, options), 40, no_data), 64, low), 88, high);
  };
  const auto descriptors = [&](std::int64_t low, std::int64_t high, double least, unsigned unused) {
    return poked(described(4, "depth", 15, std::int64_t{-9999}, low, high), 112, 0.5) +
           described(9, "width", 3, 1e30, least, 77.0) + described(1, "unused", unused, 255UL, 1UL, 2UL);
  };
  LasFile file{.record_bytes = 27, .count = 3, .vlrs = {{"LASF_Spec", 4, descriptors(-500, 500, -1, 7)}}};
  for (const auto& [depth, width] : {std::pair(-7, 1e30F), {-9999, 2.5F}, {12, 4.0F}}) {
    file.points += std::string(20, '\1') + raw(static_cast<std::int16_t>(depth)) + raw(width) + '\xff';
  }
  Converter converter;
  Cloud cloud = converter.read(file.bytes());
  CHECK(filled(cloud.table.values("depth")) == Values{-3.5, -1, 6});
  CHECK(filled(cloud.table.values("width")) == Values{-1, 2.5, 4});
  const LasFile copy = LasFile::parse(converter.write(las_format, cloud));
  CHECK((copy.points == file.points));
  CHECK((copy.vlrs.at(0).payload == descriptors(-7, 12, 2.5, 1)));

  const TempFolder folder;
  write_file(folder / "a.las", file.bytes());
  write_file(folder / "b.las", restless_file(0, 0, 1).bytes());
  run_files({{folder / "a.las", folder / "b.las"}, folder / "both.las"});
  CHECK(LasFile::parse(read_file(folder / "both.las")).record(3).substr(20) ==
        raw(std::int16_t{-9999}) + raw(1e30F) + '\xff');

  // A new column makes the writer describe all anew.
  const Table last = slice(cloud.table, 2, 1);
  cloud.table = last;
  cloud.table.schema.add({"new", ScalarType::uint8});
  cloud.table.rows.push_back(std::byte{1});
  CHECK((LasFile::parse(converter.write(laz_format, cloud)).vlrs.at(0).payload ==
         descriptors(12, 12, 4, 1) + descriptor(1, "new")));
}

TEST_CASE("LAS: LASzip's compatibility mode gives the records that it stands for") {
  const std::string start = raw(std::array<std::int32_t, 3>{1, 2, 3}) + raw(std::uint16_t{900});
  const std::string rest = raw(std::uint16_t{77}) + raw(12.5) + raw(std::array<std::uint16_t, 3>{1, 2, 3});
  LasFile file{.minor = 2, .format = 3, .record_bytes = 34 + 8, .count = 1};
  // Return 5 + 4 of 7 + 5, class 0 + 200, withheld, -30 degrees and 7 steps, overlap, channel 2.
  file.points = start + "\x7d\x80\xe2\x05" + rest + '\x2a' + raw(std::int16_t{7}) + "\x45\xc8\x05" +
                raw(std::uint16_t{4});
  file.vlrs = {{"lascompatible", 22204, std::string(156, '\0')},
               {"LASF_Spec", 4,
                descriptor(1, "own") + descriptor(4, "LAS 1.4 scan angle") +
                    descriptor(1, "LAS 1.4 extended returns") + descriptor(1, "LAS 1.4 classification") +
                    descriptor(1, "LAS 1.4 flags and channel") + descriptor(3, "LAS 1.4 NIR band")}};
  Converter converter;
  const std::string output = converter.convert(file.bytes(), las_format);
  const LasFile result = LasFile::parse(output);
  CHECK(std::pair(result.minor, result.format) == std::pair(4U, 8U));
  CHECK(result.points ==
        start + "\xc9\x6c\xc8\x05" + raw(std::int16_t{-4993}) + rest + raw(std::uint16_t{4}) + '\x2a');
  CHECK(result.vlrs == std::vector<Vlr>{{"LASF_Spec", 4, descriptor(1, "own")}});
  check_totals(output);

  // LASzip 3.5.0 made the one from the other.
  CHECK((LasFile::parse(converter.convert(saved_case("laz/valid-compatibility-mode"), las_format)).points ==
         LasFile::parse(saved_case("las/valid-format-8-random")).points));
}

TEST_CASE("COPC: each level adds one point to each occupied cell that had none") {
  const LasFile file = slope(250000);
  Converter converter;
  const std::string copc = converter.convert(file.bytes(), copc_format);
  const Nodes nodes(copc, converter);
  for (const int level : {0, 1}) {
    std::map<NodeKey, int> taken;
    for (const auto& [key, points] : nodes.points) {
      for (const Vec3& point : points) {
        const NodeKey own = nodes.key_at(point, level);
        const auto is_child = [&](const auto& node) {
          const NodeKey& of = node.first;
          return NodeKey{of[0] - 1, of[1] / 2, of[2] / 2, of[3] / 2} == own;
        };
        if (std::ranges::any_of(nodes.points, is_child))
          taken[nodes.key_at(point, level + 7)] += key[0] <= level ? 1 : 0;
      }
    }
    CHECK(taken.size() > 10000);
    CHECK(std::ranges::all_of(taken, [](const auto& cell) { return cell.second == 1; }));
  }
  for (const auto& [key, points] : nodes.points) CHECK(points.size() <= 50000);
  CHECK(peek<double>(copc, 461) == nodes.half_size / 64);
}

TEST_CASE("COPC: piles and strays keep their records, in the same bytes at any setting") {
  LasFile file = slope(140000);
  std::mt19937 random(2);
  for (std::size_t at = 0; at < 80000; ++at) {
    const std::array<std::uint64_t, 2> noise{random() * random(), random() * random()};
    file.points.replace(at * 30, 30, raw(std::array{5, 5, 5}) + "\1\1" + raw(noise));
  }
  file.points.replace(30, 12, raw(std::array{INT32_MIN, INT32_MAX, 0}));
  Converter converter;
  const std::uint64_t available = converter.runtime.memory.available();
  const Cloud cloud = converter.read(file.bytes());
  std::string copc;
  {
    const Reservation others(converter.runtime.memory, available - available / 3, "the rest of a run");
    copc = converter.write(copc_format, cloud);
  }
  const LasFile back = LasFile::parse(converter.convert(copc, las_format));
  CHECK((records_of(back) == records_of(file)));

  const Nodes nodes(copc, converter);
  CHECK(nodes.pages > 3);
  for (const auto& [key, points] : nodes.points) {
    CAPTURE(key);
    CHECK((key[0] == 0 || nodes.points.contains({key[0] - 1, key[1] / 2, key[2] / 2, key[3] / 2})));
    CHECK(std::ranges::all_of(
        points, [&, own = key](const Vec3& point) { return nodes.key_at(point, own[0]) == own; }));
  }
  Converter cramped({.bucket_points = 999, .fan_out = 5, .cache_bytes = 0});
  CHECK((cramped.convert(file.bytes(), copc_format) == copc));
}

TEST_CASE("COPC: every point format becomes one of 6 to 8, with all its values") {
  constexpr std::array<unsigned, 11> raised{6, 6, 7, 7, 6, 7, 6, 7, 8, 6, 8};
  for (unsigned format = 0; format < raised.size(); ++format) {
    CAPTURE(format);
    Converter converter;
    const Cloud before = converter.read(restless_file(format, 1, 500).bytes());
    const std::string copc = converter.write(copc_format, before);
    CHECK(LasFile::parse(copc).format == (raised[format] | 0x80));
    const Table after = converter.read(copc).table;
    for (const Field& field : before.table.schema.fields()) {
      CAPTURE(field.name);
      const bool is_rank = field.name == "scan_angle_rank";
      Values values = filled(after.values(is_rank ? "scan_angle" : field.name));
      for (double& value : values) value = is_rank ? std::round(value) : value;
      CHECK((values == filled(before.table.values(field.name))));
    }
    CHECK(converter.messages.warnings.empty());
  }
  Converter converter;
  CHECK(Nodes(converter.convert(LasFile().bytes(), copc_format), converter).points.size() == 1);
}

}  // namespace pointsweep::test
