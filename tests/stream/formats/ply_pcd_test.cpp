#include <lzf.h>

#include <catch2/catch.hpp>
#include <cmath>
#include <random>

#include "stream/formats/pcd/pcd.h"
#include "stream/formats/ply/ply.h"
#include "tests/stream/formats/files_in_memory.h"

namespace pointsweep::test {
namespace {

using Catch::Contains;
using enum ScalarType;
using Lengths = std::vector<std::size_t>;

const std::string xyz_properties = "property float x\nproperty float y\nproperty float z\n";

std::string ply_header(const std::string& encoding, const std::string& elements) {
  return "ply\nformat " + encoding + " 1.0\n" + elements + "end_header\n";
}

std::string plain_ply(const std::string& encoding, const std::string& count) {
  return ply_header(encoding, "element vertex " + count + '\n' + xyz_properties);
}

const std::string two_points = bytes_of(1.F, 2.F, 3.F, 4.F, 5.F, 6.F);

/// Random bits in a field of every type, except for NaNs, whose payload text does not keep.
Contents every_type(std::size_t points) {
  Contents contents;
  for (const char* axis : {"x", "y", "z"}) contents.schema.add({axis, float64});
  for (int i = 0; i <= static_cast<int>(float64); ++i) {
    contents.schema.add({std::string(name_of(static_cast<ScalarType>(i))), static_cast<ScalarType>(i)});
  }
  std::mt19937 random(1);
  contents.rows.resize(points * contents.schema.row_bytes());
  for (char& byte : contents.rows) byte = static_cast<char>(random());
  for (std::size_t at = 0; at < contents.rows.size(); at += contents.schema.row_bytes()) {
    auto* row = reinterpret_cast<std::byte*>(&contents.rows[at]);
    for (const Field& field : contents.schema.fields()) {
      if (std::isnan(field.get(row))) REQUIRE(field.set(row, -infinity));
    }
  }
  return contents;
}

TEST_CASE("every type keeps its bits in every encoding of PLY and PCD") {
  const Format* format = GENERATE(&ply_format, &big_endian_ply_format, &pcd_format);
  const bool ascii = GENERATE(false, true);
  const Contents first = every_type(GENERATE(0, 5000));
  const Written written = write_bytes(*format, first, {.ascii = ascii});
  const Contents second = read_bytes(*format, written.bytes, {.as_file = true});
  CHECK(second.types() == first.types());
  CHECK((second.rows == first.rows));
  CHECK(second.warnings.empty());
  CHECK(second.rows_offset.has_value() == (!ascii && format != &big_endian_ply_format));
  if (format != &pcd_format)
    CHECK_THAT(written.warnings, Contains("uint64_low32") && Contains("int64_high32"));
}

TEST_CASE("PLY is written as its specification says") {
  const Contents contents = make_contents(
      {{"x", int32, 0.25, 100}, {"y"}, {"z"}, {"red", uint8}, {"a b", int16}}, {100.5, 0.1F, -2, 7, -3});
  const std::string properties =
      "element vertex 1\nproperty double x\nproperty float y\nproperty float z\nproperty uchar red\nproperty "
      "short a_b\n";
  const Written text = write_bytes(ply_format, contents, {.ascii = true});
  CHECK(text.bytes == ply_header("ascii", properties) + "100.50 0.1 -2 7 -3\n");
  CHECK_THAT(text.warnings, Contains("'a b' as a_b"));
  CHECK(write_bytes(ply_format, contents).bytes ==
        ply_header("binary_little_endian", properties) +
            bytes_of(100.5, 0.1F, -2.F, std::uint8_t{7}, std::int16_t{-3}));
  CHECK(write_bytes(big_endian_ply_format, contents).bytes.ends_with("\x07\xff\xfd"));
  CHECK_THAT(write_bytes(ply_format, contents, {.scalar_prefix = true}).bytes,
             Contains("uchar red\nproperty short scalar_a_b\n"));
}

TEST_CASE("the CRS, comments and grid survive PLY and PCD") {
  const Format* format = GENERATE(&ply_format, &pcd_format);
  Contents contents = make_contents({{"x"}, {"y"}, {"z"}}, Values(18, 1));
  contents.metadata = {.crs = {repeated("PROJCS[\"a b\"], ", 200), "EPSG:2992"},
                       .comments = {"first", "second one"},
                       .grid = Grid{3, 2}};
  contents.metadata.stations = {{0, Vec3{1, 2, 3}}, {3, Vec3{4, 5, 6}}};
  const Written written = write_bytes(*format, contents);
  CHECK_THAT(written.warnings, Contains("scanner positions"));
  const Metadata metadata = read_bytes(*format, written.bytes).metadata;
  CHECK(metadata.crs.wkt == contents.metadata.crs.wkt);
  CHECK(metadata.crs.identity == "EPSG:2992");
  CHECK(metadata.comments == contents.metadata.comments);
  CHECK(metadata.grid.value().width == 3);
  contents.rows.resize(5 * contents.schema.row_bytes());
  CHECK(!read_bytes(*format, write_bytes(*format, contents).bytes).metadata.grid);
}

TEST_CASE("PLY lists of vertices are passed over and named, and other elements are kept") {
  const std::string elements =
      "element camera 1\nproperty list uchar short k\nelement vertex 2\nproperty float x\nproperty list "
      "uchar uchar seen\n"
      "property float y\nproperty float z\nelement face 1\nproperty list uchar int vertex_indices\n";
  const std::string binary =
      ply_header("binary_little_endian", elements) +
      bytes_of('\1', short{9}, 1.F, '\2', 'a', 'b', 2.F, 3.F, 4.F, '\0', 5.F, 6.F, '\2', 0, 1);
  const std::string text = ply_header("ascii", elements) + "1 9\n1 2 97 98 2 3\n\n4 0 5 6\n2 0 1\n";
  for (const std::string& file : {binary, text}) {
    const Contents read = read_bytes(ply_format, file, {.as_file = true});
    CHECK(read.rows == two_points);
    CHECK_THAT(read.warnings, Contains("'seen'"));
    CHECK(read.mesh == "1 'camera' elements, 1 faces");
  }
  const Contents malformed = read_bytes(ply_format, replaced(text, "2 0 1\n", "2 0 1.5\n"));
  CHECK(malformed.rows == two_points);
  CHECK_THAT(malformed.mesh, Contains("1 'face' elements that do not match the header"));
  CHECK(accepted_prefixes(ply_format, binary).empty());
  CHECK(accepted_prefixes(ply_format, text) == Lengths{text.size() - 1});
}

TEST_CASE("PLY headers are read as programs write them") {
  for (const char* end : {"\r", "\r\n"}) {
    std::string header;
    for (const char c : plain_ply("binary_little_endian", "2")) header += c == '\n' ? end : std::string(1, c);
    const std::string data = '\n' + two_points.substr(1);
    CHECK(read_bytes(ply_format, header + data).rows == data);
  }
  const std::string file = ply_header("ascii",
                                      "element vertex 1\nproperty float32 X\nproperty float Y\nproperty "
                                      "float Z\nproperty float normal_x\n"
                                      "property uchar Intensity\nproperty uchar r\nproperty int64 id\n") +
                           "+1 1.#INF -nan(ind) 1e-1 255.0 3 9007199254740993\n";
  const Contents read = read_bytes(ply_format, "\xef\xbb\xbf" + file);
  CHECK(read.names() == "x y z nx intensity r id");
  CHECK_THAT(write_bytes(ply_format, read, {.ascii = true}).bytes,
             Contains("uchar Intensity") && Contains("int64 id") &&
                 Contains("\n1 inf nan 0.1 255 3 9007199254740993\n"));
  CHECK_THAT(read_bytes(ply_format, plain_ply("ascii", "1") + "665187.522077 1 2\n").warnings,
             Contains("rounded"));
  CHECK_THAT(read_bytes(ply_format, plain_ply("ascii", "1") + "1 2 3").warnings, Contains("cut short"));
}

TEST_CASE("a PLY file with a false count is refused with the place and both counts") {
  const ReadSetup setup{.as_file = GENERATE(false, true)};
  const auto binary = [&](const std::string& count) {
    return refusal(ply_format, plain_ply("binary_little_endian", count) + two_points, setup);
  };
  const auto text = [&](const std::string& count) {
    return refusal(ply_format, plain_ply("ascii", count) + "1 2 3\n4 5 6\n", setup);
  };
  CHECK_THAT(binary("3"), Contains("input: byte 139") && Contains("2 of the 3 points"));
  CHECK_THAT(text("3"), Contains("input: line 9") && Contains("2 of the 3 points"));
  for (const std::string huge : {"4000000000", "18446744073709551615", "1537228672809129302"}) {
    CHECK_THAT(binary(huge), Contains("2 of the " + huge));
    CHECK_THAT(text(huge), Contains("2 of the " + huge));
  }
  CHECK_THAT(binary("1"), Contains("declares 1 points, but the file holds 2"));
  CHECK_THAT(text("1"), Contains("line 9") && Contains("declares 1 points, but the file holds 2"));
  CHECK_THAT(refusal(ply_format, plain_ply("ascii", "2") + "1\n4\n", setup),
             Contains("too short for 2 points of 3 values"));
  CHECK_THAT(binary("-1"), Contains("line 3") && Contains("not a count"));
  CHECK_THAT(
      refusal(ply_format, plain_ply("binary_little_endian", "300000") + repeated(two_points, 100000), setup),
      Contains("200000 of the 300000 points"));
}

TEST_CASE("malformed PLY is refused with the cause") {
  const std::string good = plain_ply("ascii", "2") + "1 2 3\n4 5 6\n";
  const std::vector<std::array<std::string, 3>> cases{
      {"ply", "plx", "not with 'ply'"},
      {"ascii", "binary", "the format 'binary'"},
      {"1.0", "2.0", "version"},
      {"float y", "half y", "'half' is not a PLY type"},
      {"float y", "float w", "no property y"},
      {"element vertex 2\n", "", "before any element"},
      {"end_header\n", "", "no 'end_header'"},
      {"4 5 6", "4 5", "line 9: the line has 2 values for 3 columns"},
      {"4 5 6", "4 5 6 7", "line 9: the line has 4 values for 3 columns"},
      {"4 5 6", "4 5x 6", "'5x' is not a number"},
      {"4 5 6", "4 1e39 6", "fits column 'y' (float32)"},
      {"4 5 6", repeated("4", 300000), "longer than the limit"},
      {"end_header", repeated("comment padding\n", 70000) + "end_header", "within the limit of 1"},
      {"end_header", repeated("property char c\n", 4094) + "end_header", "limit of 4096"},
  };
  for (const auto& [from, to, message] : cases)
    CHECK_THAT(refusal(ply_format, replaced(good, from, to)), Contains(message));
}

TEST_CASE("of several bad lines the first is reported") {
  const std::string lines = repeated("1 2 3\n", 1500) + repeated("1 2 x\n", 2500);
  CHECK_THAT(refusal(ply_format, plain_ply("ascii", "4000") + lines), Contains("line 1508:"));
}

std::string pcd_header(const std::string& fields, std::size_t points, const std::string& data) {
  const std::string count = std::to_string(points);
  return "VERSION 0.7\n" + fields + "WIDTH " + count + "\nHEIGHT 1\nVIEWPOINT 1 2 3 0 1 0 0\nPOINTS " +
         count + "\nDATA " + data + '\n';
}

std::string compressed(const std::string& plain) {
  std::string packed(2 * plain.size(), '\0');
  packed.resize(lzf_compress(plain.data(), static_cast<unsigned>(plain.size()), packed.data(),
                             static_cast<unsigned>(packed.size())));
  return bytes_of(static_cast<std::uint32_t>(packed.size()), static_cast<std::uint32_t>(plain.size())) +
         packed;
}

const std::string xyz_fields = "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\n";

TEST_CASE("PCD padding, packed colour, counts and viewpoint") {
  const std::string fields =
      "FIELDS x y z _ rgba h normal_x\nSIZE 4 4 4 1 4 2 4\nTYPE F F F U U I F\nCOUNT 1 1 1 2 1 2 1\n";
  const std::string binary = pcd_header(fields, 2, "binary") +
                             bytes_of(1.F, 2.F, 3.F, short{0}, 0x04010203, short{-1}, short{-2}, .5F, 4.F,
                                      5.F, 6.F, short{0}, 0x08050607, short{8}, short{9}, 1.F);
  const std::string text =
      pcd_header(fields, 2, "ascii") + "1 2 3 0 0 67174915 -1 -2 .5\n4 5 6 0 0 134546951 8 9 1\n";
  const std::string xyz = bytes_of(1.F, 4.F, 2.F, 5.F, 3.F, 6.F);
  const std::string rest =
      bytes_of(0x04010203, 0x08050607, short{-1}, short{-2}, short{8}, short{9}, .5F, 1.F);
  const std::string packed = pcd_header(fields, 2, "binary_compressed") + compressed(xyz + rest);
  const std::string packed_with_padding =
      pcd_header(fields, 2, "binary_compressed") + compressed(xyz + bytes_of(0) + rest);
  for (const std::string& file :
       {binary, binary + std::string(4000, '\0'), text, packed, packed_with_padding}) {
    const Contents read = read_bytes(pcd_format, file, {.block_rows = 1});
    CHECK(read.names() == "x y z red green blue alpha h_0 h_1 nx");
    CHECK(read.metadata.stations.at(0).origin == Vec3{1, 2, 3});
    CHECK(write_bytes(pcd_format, read, {.ascii = true}).bytes ==
          "# .PCD v0.7 - Point Cloud Data file format\n" +
              pcd_header(
                  "FIELDS x y z rgba h normal_x\nSIZE 4 4 4 4 2 4\nTYPE F F F U I F\nCOUNT 1 1 1 1 2 1\n", 2,
                  "ascii") +
              "1 2 3 67174915 -1 -2 0.5\n4 5 6 134546951 8 9 1\n");
    CHECK(read.column("red") == Values{1, 5});
    CHECK(read.column("alpha") == Values{4, 8});
    CHECK_THAT(write_bytes(ply_format, read).warnings,
               Contains("scanner positions, the sensor's orientation"));
  }
  CHECK(accepted_prefixes(pcd_format, binary).empty());
  CHECK(accepted_prefixes(pcd_format, packed).empty());
  CHECK(accepted_prefixes(pcd_format, text) == Lengths{text.size() - 1});
}

TEST_CASE("PCD rounds coordinates only when asked, and says by how much") {
  const Contents contents =
      make_contents({{"x", float64}, {"y", int32, 0.01}, {"z"}, {"t", float64}}, {-5e6 - 0.2, 0.07, 1, 0.1});
  CHECK(read_bytes(pcd_format, write_bytes(pcd_format, contents).bytes).column("x") == contents.column("x"));
  const Written rounded = write_bytes(float_pcd_format, contents);
  CHECK(read_bytes(pcd_format, rounded.bytes).rows == bytes_of(-5e6F, 0.07F, 1.F, 0.1));
  CHECK_THAT(rounded.warnings, Contains("x, y are rounded") && Contains("up to 0.25"));
  CHECK_THROWS_WITH(
      write_bytes(float_pcd_format, make_contents({{"x", float64}, {"y"}, {"z"}}, {1e39, 0, 0})),
      Contains("does not fit"));
}

TEST_CASE("compressed PCD larger than the whole budget is read") {
  constexpr std::size_t points = 6'000'000;
  const auto value = [](std::size_t axis, std::size_t i) {
    return static_cast<float>(i % 1999 + (i >> 16) + axis);
  };
  std::vector<float> columns(3 * points);
  for (std::size_t i = 0; i < columns.size(); ++i) columns[i] = value(i / points, i % points);
  const std::string file = pcd_header(xyz_fields, points, "binary_compressed") +
                           compressed(std::string(text_of(std::as_bytes(std::span(columns)))));
  for (std::size_t i = 0; i < columns.size(); ++i) columns[i] = value(i % 3, i / 3);
  CHECK((read_bytes(pcd_format, file, {.block_rows = 80000}).rows ==
         text_of(std::as_bytes(std::span(columns)))));
}

TEST_CASE("malformed PCD is refused with the cause") {
  const std::string good = pcd_header(xyz_fields, 2, "binary") + two_points;
  const std::vector<std::array<std::string, 3>> cases{
      {"POINTS 2", "POINTS 3", "WIDTH 2 times HEIGHT 1 is not POINTS 3"},
      {"HEIGHT 1", "HEIGHT 9223372036854775809", "is not POINTS 2"},
      {"SIZE 4 4 4", "SIZE 4 4", "FIELDS has 3 entries, but SIZE has 2"},
      {"SIZE 4 4 4", "SIZE 4 4 2", "no kind of number"},
      {"COUNT 1 1 1", "COUNT 1 1 18446744073709551615", "limit of 4096"},
      {"x y z", "x y w", "FIELDS has no z"},
      {"1 2 3 0", "1 2", "VIEWPOINT needs 7"},
      {"binary", "zipped", "DATA is 'zipped'"},
  };
  for (const auto& [from, to, message] : cases)
    CHECK_THAT(refusal(pcd_format, replaced(good, from, to)), Contains(message));
  const auto refuse = [](std::size_t points, const std::string& data, const std::string& body) {
    return refusal(pcd_format, pcd_header(xyz_fields, points, data) + body);
  };
  CHECK_THAT(refuse(1, "binary", two_points), Contains("declares 1 points, but the file holds 2"));
  CHECK_THAT(refuse(4'000'000'000, "binary", two_points), Contains("2 of the 4000000000 points"));
  CHECK_THAT(refuse(3, "binary_compressed", compressed(two_points)),
             Contains("declares 3 points") && Contains("make 2"));
  CHECK_THAT(refuse(300'000'000, "binary_compressed", bytes_of(4'000'000'000U, 3'600'000'000U, 0)),
             Contains("4 of the 4000000000"));
  CHECK_THAT(refuse(300'000'000, "binary_compressed", bytes_of(4, 3'600'000'000U, 0)),
             Contains("unpacks to 2 of the 3600000000"));
  CHECK_THAT(refuse(1, "binary_compressed", bytes_of(3, 12, '\xe0', '\3', '\0')), Contains("not valid LZF"));
}

}  // namespace
}  // namespace pointsweep::test
