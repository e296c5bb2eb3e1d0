#include "stream/formats/e57/e57.h"

#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <cmath>
#include <numbers>
#include <random>

#include "tests/stream/formats/files_in_memory.h"

namespace pointsweep::test {
namespace {

using Catch::Contains;

/// Bit by bit, from the definition.
std::uint32_t crc32c(std::string_view bytes) {
  std::uint32_t crc = ~0U;
  for (const char byte : bytes) {
    crc ^= static_cast<std::uint8_t>(byte);
    for (int bit = 0; bit < 8; ++bit) crc = (crc & 1) != 0 ? crc >> 1 ^ 0x82f63b78 : crc >> 1;
  }
  return ~crc;
}

std::string packed(const std::vector<std::uint64_t>& values, unsigned bits) {
  std::string bytes((values.size() * bits + 7) / 8, '\0');
  for (std::size_t i = 0; i < values.size() * bits; ++i) {
    bytes[i / 8] = static_cast<char>(bytes[i / 8] | (values[i / bits] >> i % bits & 1) << i % 8);
  }
  return bytes;
}

struct TestScan {
  std::size_t count;
  std::string prototype;
  std::vector<std::string> streams;
  std::string pose;
};

/// As lopsided as the format allows: each packet has a few bytes of one stream, the last stream first.
std::string packets_of(const TestScan& scan) {
  std::string packets = bytes_of('\2', '\0', std::uint16_t{3});
  for (std::size_t i = scan.streams.size(); i-- > 0;) {
    for (std::size_t at = 0; at < scan.streams[i].size(); at += 301) {
      const std::string data = scan.streams[i].substr(at, 301);
      std::string body = bytes_of(static_cast<std::uint16_t>(scan.streams.size()));
      for (std::size_t j = 0; j < scan.streams.size(); ++j)
        body += bytes_of(static_cast<std::uint16_t>(i == j ? data.size() : 0));
      body += data;
      body.resize((body.size() + 3) / 4 * 4);
      packets += bytes_of('\1', '\0', static_cast<std::uint16_t>(body.size() + 3)) + body;
    }
  }
  return packets;
}

std::string make_e57(const std::vector<TestScan>& scans, const std::string& more_xml = "",
                     const std::string& prolog = "") {
  const auto physical = [](std::uint64_t logical) { return logical / 1020 * 1024 + logical % 1020; };
  std::string logical(48, '\0');
  std::string xml = prolog + "<e57Root type='Structure'>" + more_xml + "<data3D type='Vector'>";
  for (const TestScan& scan : scans) {
    xml += fmt::format(
        "<vectorChild>{}<points fileOffset='{}' "
        "recordCount='{}'><prototype>{}</prototype></points></vectorChild>",
        scan.pose, physical(logical.size()), scan.count, scan.prototype);
    const std::string packets = packets_of(scan);
    logical +=
        bytes_of(std::uint64_t{1}, packets.size() + 32, physical(logical.size() + 32), std::uint64_t{0}) +
        packets;
  }
  xml += "</data3D></e57Root>";
  const std::uint64_t pages = (logical.size() + xml.size() + 1019) / 1020;
  const std::string header =
      "ASTM-E57" + bytes_of(1, 0, pages * 1024, physical(logical.size()), xml.size(), std::uint64_t{1024});
  logical = header + logical.substr(48) + xml;
  logical.resize(pages * 1020);
  std::string file;
  for (std::size_t at = 0; at < logical.size(); at += 1020) {
    file += logical.substr(at, 1020) + bytes_of(__builtin_bswap32(crc32c(logical.substr(at, 1020))));
  }
  return file;
}

std::string three(const std::string& prefix, const std::string& attributes) {
  return fmt::format("<{0}X {1}/><{0}Y {1}/><{0}Z {1}/>", prefix, attributes);
}

const std::string single = "type='Float' precision='single'";
const TestScan plain{
    4,
    three("cartesian", single),
    {bytes_of(1.F, 2.F, 3.F, 4.F), bytes_of(0.F, 0.F, 0.F, 0.F), bytes_of(5.F, 6.F, 7.F, 8.F)}};

TEST_CASE("E57 scans are posed, merged and become stations") {
  // A quarter turn about z, as a quaternion that is not normalised.
  const TestScan posed{
      2,
      three("cartesian", "type='ScaledInteger' minimum='-8' maximum='7' scale='0.5' offset='1'") +
          three("nor:normal", single) + "<intensity type='Integer' minimum='0' maximum='2047'/>",
      {packed({8, 10}, 4), packed({10, 0}, 4), packed({12, 15}, 4), bytes_of(1.F, 0.F), bytes_of(0.F, 0.F),
       bytes_of(0.F, 1.F), packed({2047, 3}, 11)},
      "<pose><rotation><w>2</w><x/><y/><z>2</z></rotation><translation><x>100</x><y> 200 "
      "</y><z/></translation></pose>"};
  const TestScan spherical{
      2,
      "<sphericalRange type='Float'/><sphericalAzimuth type='Float'/><sphericalElevation type='Float'/>"
      "<label type='String'/><sphericalInvalidState type='Integer' minimum='0' maximum='2'/><intensity " +
          single + "/>",
      {bytes_of(2., 1.), bytes_of(std::numbers::pi / 2, 0.), bytes_of(std::numbers::pi / 6, 0.), "ab",
       packed({0, 2}, 2), bytes_of(.5F, .25F)}};
  const Contents read =
      read_bytes(e57_format, make_e57({posed, {0, plain.prototype}, spherical},
                                      "<coordinateMetadata><![CDATA[EPSG:25832]]></coordinateMetadata>"));
  CHECK(read.types() == "x:float64 y:float64 z:float64 nx:float32 ny:float32 nz:float32 intensity:float64");
  const std::vector<Vec3> expected{{98, 201, 3}, {103, 202, 4.5}, {0, std::sqrt(3.), 1}};
  for (std::size_t i = 0; i < expected.size(); ++i) {
    CHECK(norm(Vec3{read.column("x")[i], read.column("y")[i], read.column("z")[i]} - expected[i]) < 1e-12);
  }
  CHECK(std::isnan(read.column("x").at(3)));
  CHECK(read.column("ny") == Values{1, 0, 0, 0});
  CHECK(read.column("intensity") == Values{2047, 3, .5, .25});
  CHECK_THAT(read.warnings, Contains("get 0: nx, ny, nz") && Contains("left out: label"));
  CHECK(read.metadata.crs.identity == "EPSG:25832");
  REQUIRE(read.metadata.stations.size() == 2);
  CHECK(read.metadata.stations[0].origin == Vec3{100, 200, 0});
  CHECK(read.metadata.stations[1].first == 2);
}

TEST_CASE("E57 integers of every width are unpacked, in blocks of any size") {
  constexpr std::size_t points = 203;
  TestScan scan{
      points, three("cartesian", "type='ScaledInteger' minimum='3' maximum='3' scale='0.5'"), {"", "", ""}};
  std::vector<std::vector<std::uint64_t>> excesses(65);
  std::mt19937_64 random(3);
  const auto minimum = [](unsigned bits) { return ~std::uint64_t{0} << (bits - 1); };
  for (unsigned bits = 1; bits <= 64; ++bits) {
    for (std::size_t i = 0; i < points; ++i) excesses[bits].push_back(random() >> (64 - bits));
    scan.prototype += fmt::format("<w{} type='Integer' minimum='{}' maximum='{}'/>", bits,
                                  static_cast<std::int64_t>(minimum(bits)), ~minimum(bits));
    scan.streams.push_back(packed(excesses[bits], bits));
  }
  const Contents read =
      read_bytes(e57_format, make_e57({scan}), {.block_rows = GENERATE(std::size_t{7}, std::size_t{1000})});
  CHECK(read.schema.fields()[0] == Field{"x", ScalarType::int32, 0.5});
  CHECK(read.column("z") == Values(points, 1.5));
  for (unsigned bits = 1; bits <= 64; ++bits) {
    const Field& field = read.schema.fields().at(bits + 2);
    std::string found, expected;
    for (std::size_t i = 0; i < points; ++i) {
      found += read.rows.substr(i * read.schema.row_bytes() + field.position, size_of(field.type));
      expected += bytes_of(excesses[bits][i] + minimum(bits)).substr(0, size_of(field.type));
    }
    CHECK(8 * size_of(field.type) >= bits);
    CHECK((found == expected));
  }
}

TEST_CASE("an E57 file that is cut or changed anywhere is refused") {
  const std::string file = make_e57({plain, plain, plain});
  CHECK(read_bytes(e57_format, file).size() == 12);
  CHECK(accepted_prefixes(e57_format, file).empty());
  for (std::size_t at = 0; at < file.size(); at += 7) {
    std::string changed = file;
    changed[at] ^= 4;
    CHECK_THAT(refusal(e57_format, changed), Contains(at < 48 ? "byte" : "checksum"));
  }
}

TEST_CASE("malformed E57 is refused with the cause") {
  const auto with_count = [](std::size_t count) {
    return refusal(e57_format, make_e57({{count, plain.prototype, plain.streams}}));
  };
  CHECK_THAT(with_count(5), Contains("4 of the 5 points"));
  CHECK_THAT(with_count(2), Contains("declares 2 points, but holds 4"));
  CHECK_THAT(with_count(~std::size_t{0}), Contains("declares 18446744073709551615 points, but has room for"));
  const auto with_prototype = [](const std::string& prototype) {
    return refusal(e57_format, make_e57({{4, prototype, plain.streams}}));
  };
  CHECK_THAT(with_prototype(three("other", single)), Contains("neither Cartesian nor spherical"));
  CHECK_THAT(with_prototype(plain.prototype + "<a type='String'/>"),
             Contains("3 fields, but its scan declares 4"));
  CHECK_THAT(with_prototype(three("cartesian", "type='Integer' minimum='1' maximum='0'")),
             Contains("minimum is above"));
  const std::string up_to_5 = three("cartesian", "type='Integer' minimum='0' maximum='5'");
  CHECK_THAT(refusal(e57_format, make_e57({{1, up_to_5, {"\5", "\6", "\5"}}})),
             Contains("above its maximum"));
  const auto with_xml = [](const std::string& xml) { return refusal(e57_format, make_e57({plain}, xml)); };
  CHECK_THAT(with_xml("\n<a>"), Contains("line 2 of the XML section: mismatched tag"));
  CHECK_THAT(with_xml(repeated("<a>", 64)), Contains("deeper than the limit of 64"));
  CHECK_THAT(with_xml("<a b='" + repeated("b", 3'000'000) + "'/>"), Contains("more memory than the limit"));
  CHECK_THAT(with_xml("<data3D>" + repeated("<a/>", 70000) + "</data3D>"), Contains("fewer scans"));
  CHECK_THAT(refusal(e57_format, make_e57({plain}, "", "<!DOCTYPE a [<!ENTITY b 'c'>]>")),
             Contains("document type"));
}

}  // namespace
}  // namespace pointsweep::test
