#include <catch2/catch.hpp>
#include <limits>

#include "pointsweep/error.h"
#include "stream/formats/las/envelope.h"
#include "tests/stream/formats/las/las_files.h"
#include "tests/support/byte_streams.h"

namespace pointsweep::test {
namespace {

using enum ScalarType;
using Catch::Contains;
using Values = std::vector<double>;

/// Adds a column to a cloud, or replaces its values.
void put(Cloud& cloud, const Field& field, const Values& values) {
  Table& table = cloud.table;
  if (table.schema.find(field.name) == nullptr) {
    const Table old = table;
    table.schema.add(field);
    table.rows.assign(values.size() * table.schema.row_bytes(), std::byte{});
    for (std::size_t at = 0; at < old.size(); ++at) {
      std::memcpy(&table.rows[at * table.schema.row_bytes()], &old.rows[at * old.schema.row_bytes()],
                  old.schema.row_bytes());
    }
  }
  for (std::size_t at = 0; at < values.size(); ++at) {
    REQUIRE(table.schema.find(field.name)->set(&table.rows[at * table.schema.row_bytes()], values[at]));
  }
}

Cloud line_of(const Field& type, const Values& x) {
  Cloud cloud;
  for (const char* axis : {"x", "y", "z"}) put(cloud, {axis, type.type, type.scale, type.offset}, x);
  return cloud;
}

}  // namespace

TEST_CASE("LAS: every version and point format survives a copy") {
  for (const auto& [minor, format] : {std::pair(0U, 0U),
                                      {1, 1},
                                      {2, 2},
                                      {2, 3},
                                      {3, 4},
                                      {3, 5},
                                      {4, 1},
                                      {4, 6},
                                      {4, 7},
                                      {4, 8},
                                      {4, 9},
                                      {4, 10}}) {
    CAPTURE(minor, format);
    LasFile file = restless_file(format, format % 3, 1000);
    file.minor = minor;
    file.vlrs = {{"vendor", 1, "payload"}, {"vendor", 2, ""}};
    if (minor == 4) file.evlrs = {{"vendor", 3, std::string(300000, 'e')}};
    const std::string input =
        poked(poked(file.bytes(), 8, std::uint64_t{0x1234}), 90, std::uint32_t{2011 << 16 | 45});
    Converter converter;
    const std::string output = converter.convert(input, las_format);
    const LasFile copy = LasFile::parse(output);
    CHECK((copy.points == file.points));
    CHECK(copy.vlrs == file.vlrs);
    CHECK((copy.evlrs == file.evlrs));
    CHECK(output.substr(0, 107) == input.substr(0, 107));
    CHECK(output.substr(131, 48) == input.substr(131, 48));
    check_totals(output);
    CHECK(converter.messages.warnings.empty());
    CHECK_THAT(converter.read(input).metadata.details->describe(),
               Contains("records") && Contains("project ID"));
  }
}

TEST_CASE("LAS: bit fields and extra bytes become columns") {
  Converter converter;
  const auto expect = [](const Cloud& cloud, const std::vector<std::pair<const char*, double>>& columns) {
    for (const auto& [name, value] : columns) {
      CAPTURE(name);
      CHECK(cloud.table.values(name).at(0) == Approx(value).epsilon(1e-14));
    }
  };
  const std::string start = raw(std::array<std::int32_t, 3>{100, -50, 7}) + raw(std::uint16_t{900});
  LasFile file{.format = 1, .record_bytes = 28 + 11, .count = 1};
  file.points = start + "\x9a\xa6\xf6\x05" + raw(std::uint16_t{77}) + raw(12.5) + raw(0.5F) +
                raw(std::array<std::int16_t, 3>{-3, 4, 9}) + "\x2a";
  file.vlrs = {{"LASF_Spec", 4,
                descriptor(9, "NormalX") + poked(descriptor(14, "pair", 8), 112, std::array{0.5, 2.0}) +
                    descriptor(3, "intensity")}};
  expect(converter.read(file.bytes()), {{"x", 500001},
                                        {"y", 3999999},
                                        {"z", -9.993},
                                        {"intensity", 900},
                                        {"return_number", 2},
                                        {"number_of_returns", 3},
                                        {"scan_direction_flag", 0},
                                        {"edge_of_flight_line", 1},
                                        {"classification", 6},
                                        {"synthetic", 1},
                                        {"key_point", 0},
                                        {"withheld", 1},
                                        {"scan_angle_rank", -10},
                                        {"user_data", 5},
                                        {"point_source_id", 77},
                                        {"gps_time", 12.5},
                                        {"nx", 0.5},
                                        {"pair_0", -1.5},
                                        {"pair_1", 8},
                                        {"intensity_2", 9},
                                        {"extra_byte_0", 42}});

  file = {.format = 8, .record_bytes = 38, .count = 1};
  file.points = start + "\xc9\x6a\xc8\x05" + raw(std::array<std::int16_t, 2>{-5000, 77}) + raw(12.5) +
                raw(std::array<std::uint16_t, 4>{1, 2, 3, 4});
  expect(converter.read(file.bytes()), {{"return_number", 9},
                                        {"number_of_returns", 12},
                                        {"synthetic", 0},
                                        {"key_point", 1},
                                        {"withheld", 0},
                                        {"overlap", 1},
                                        {"scanner_channel", 2},
                                        {"scan_direction_flag", 1},
                                        {"edge_of_flight_line", 0},
                                        {"classification", 200},
                                        {"user_data", 5},
                                        {"scan_angle", -30},
                                        {"point_source_id", 77},
                                        {"gps_time", 12.5},
                                        {"red", 1},
                                        {"blue", 3},
                                        {"infrared", 4}});
}

TEST_CASE("LAS: computed columns become described extra bytes, and outliers class 7") {
  const unsigned format = GENERATE(1U, 6U);
  LasFile file = restless_file(format, 3, 300);
  file.minor = format == 1 ? 2 : 4;
  file.vlrs = {{"LASF_Spec", 4, descriptor(1, "kept")}, {"copc", 1, "old layout"}};
  Converter converter;
  Cloud cloud = converter.read(file.bytes());
  Values marks(file.count);
  for (std::size_t at = 0; at < marks.size(); at += 3) marks[at] = 1;
  put(cloud, {"nz", float32}, Values(file.count, 0.25));
  put(cloud, {"outlier", uint8}, marks);
  const std::string output = converter.write(las_format, cloud);
  const LasFile result = LasFile::parse(output);
  CHECK(result.minor == 4);
  CHECK(result.vlrs == std::vector<Vlr>{{"LASF_Spec", 4,
                                         descriptor(1, "kept") + descriptor(0, "extra_byte", 2) +
                                             descriptor(9, "NormalZ")}});
  std::string expected;
  for (std::size_t at = 0; at < file.count; ++at) {
    std::string record = std::string(file.record(at)) + raw(0.25F);
    if (marks[at] != 0)
      record[format == 1 ? 15 : 16] = static_cast<char>(format == 1 ? (record[15] & 0xe0) | 7 : 7);
    expected += record;
  }
  CHECK((result.points == expected));
  CHECK(converter.read(output).table.values("nz") == Values(file.count, 0.25));
  check_totals(output);
}

TEST_CASE("LAS: coordinates of other formats get a grid that keeps them") {
  Converter converter;
  const auto grid_for = [&](const Cloud& cloud) {
    const std::string output = converter.write(las_format, cloud);
    check_totals(output);
    const Values given = cloud.table.values("x");
    const Values back = converter.read(output).table.values("x");
    REQUIRE(back.size() == given.size());
    for (std::size_t at = 0; at < back.size(); ++at)
      CHECK(std::abs(back[at] - given[at]) <= peek<double>(output, 131) * 0.501);
    CHECK_THAT(converter.messages.notices.back(), Contains("scale") && Contains("offset"));
    return std::pair(peek<double>(output, 131), peek<double>(output, 155));
  };
  CHECK(grid_for(line_of({.type = float64}, {5400000.125, 5400321.001})) == std::pair(0.001, 5400000.0));
  CHECK(grid_for(line_of({.type = float64}, {-3, 1e9})) == std::pair(1.0, 0.0));
  CHECK(grid_for(line_of({.type = float32}, {4500000.5, 4500100})) == std::pair(0.001, 4500000.0));
  CHECK(grid_for(line_of({.type = int16, .scale = 0.5, .offset = 3}, {-10, 20.5})) == std::pair(0.5, 3.0));
  CHECK(grid_for(line_of({.type = int64, .scale = 0.25}, {1e12, 1e12 + 1})) == std::pair(0.25, 1e12 + 0.5));
  CHECK(grid_for(line_of({.type = float32}, {})).second == 0);
  CHECK(converter.messages.warnings.empty());

  CHECK(grid_for(line_of({.type = float64}, {1.0 / 3, 1000.0 / 7})) == std::pair(1e-7, 0.0));
  CHECK(converter.warned("round x by up to 4.3e-08"));
  CHECK(grid_for(line_of({.type = float32}, {1e-7, -3e-6})).first == 1e-13);

  for (const ScalarType type : {float32, float64}) {
    CHECK_THROWS_WITH(converter.write(las_format, line_of({.type = type}, {0.125, 1e12})),
                      Contains("overflows"));
  }
  const double nan = std::numeric_limits<double>::quiet_NaN();
  const std::string output = converter.write(laz_format, line_of({.type = float32}, {1, nan, 2, infinity}));
  CHECK(converter.read(output).table.values("z") == Values{1, 2});
  CHECK(converter.warned("2 points with non-finite coordinates"));
}

TEST_CASE("LAS: columns of other formats take the standard fields that hold them") {
  Converter converter;
  Cloud cloud = line_of({.type = float32}, {1, 2});
  cloud.metadata.comments = {"first", "second"};
  const auto written = [&](unsigned minor, unsigned format, std::size_t record_bytes) {
    const std::string output = converter.write(las_format, cloud);
    const LasFile file = LasFile::parse(output);
    CHECK(std::array<std::size_t, 3>{file.minor, file.format, file.record_bytes} ==
          std::array<std::size_t, 3>{minor, format, record_bytes});
    check_totals(output);
    return converter.read(output);
  };
  CHECK(written(2, 0, 20).table.values("number_of_returns") == Values{1, 1});
  for (const char* name : {"red", "green", "blue"}) put(cloud, {name, uint8}, {1, 255});
  CHECK(written(2, 2, 26).table.values("green") == Values{256, 65280});
  put(cloud, {"gps_time", float32}, {0.5, 9});
  put(cloud, {"classification", float64}, {2, 31});
  put(cloud, {"intensity", float32}, {0, 65535});
  CHECK(written(2, 3, 34).table.values("classification") == Values{2, 31});
  put(cloud, {"classification"}, {2, 32});
  CHECK(written(4, 7, 36).table.values("classification") == Values{2, 32});
  put(cloud, {"id", int64}, {-5, 1e18});
  CHECK(written(4, 7, 44).table.values("id") == Values{-5, 1e18});
  CHECK(written(4, 7, 44).metadata.comments == cloud.metadata.comments);
  CHECK(converter.messages.warnings.empty());

  put(cloud, {"intensity"}, {0.25, 1});
  CHECK(written(4, 7, 48).table.values("intensity") == Values{16384, 65535});
  put(cloud, {"intensity"}, {0.25, 99.75});
  CHECK(written(4, 7, 48).table.values("intensity") == Values{0, 100});
  put(cloud, {"intensity"}, {-3200, 1});
  CHECK(written(4, 7, 48).table.values("source_intensity") == Values{-3200, 1});
  CHECK(converter.warned("source_intensity"));
  put(cloud, {std::string(40, 'n'), uint8}, {1, 2});
  CHECK(written(4, 7, 49).table.values(std::string(32, 'n')) == Values{1, 2});
  CHECK(converter.warned("cut to the 32 bytes"));
}

TEST_CASE("LAS: records come back through a format that keeps only their columns") {
  const LasFile file = restless_file(GENERATE(0U, 3U, 6U, 8U), 0, 500);
  Converter converter;
  const Cloud cloud{converter.read(file.bytes()).table};
  CHECK((LasFile::parse(converter.write(las_format, cloud)).points == file.points));
}

TEST_CASE("LAS: a class that its point format cannot hold is refused") {
  Converter converter;
  Cloud cloud = converter.read(restless_file(0, 0, 1).bytes());
  put(cloud, {"classification"}, {32});
  CHECK_THROWS_WITH(converter.write(las_format, cloud), Contains("classification overflows"));
}

TEST_CASE("LAS: counts past 32 bits need version 1.4 and leave the legacy count at 0") {
  Converter converter;
  const Cloud cloud = line_of({.type = int32}, {1});
  const las::Plan plan =
      las::Planner({cloud.table.schema}, las::Storage::plain, {}, "output", converter.runtime.monitor)
          .plan({cloud.table.schema, {}});
  const std::uint64_t count = 5'000'000'000;
  MemorySink sink;
  las::Envelope(sink, plan, nullptr, {}, count, converter.runtime)
      .finish({count, {0, count}}, 375 + 20 * count);
  CHECK(LasFile::parse(sink.bytes).count == count);
  CHECK(peek<std::uint64_t>(sink.bytes, 255) == count);
  CHECK(peek<std::uint64_t>(sink.bytes, 107) == 0);
}

TEST_CASE("LAS: a CRS is written in the form that it has") {
  const std::string utm =
      R"(PROJCS["x",GEOGCS["y",AUTHORITY["EPSG","4326"]],UNIT["m",1,AUTHORITY["EPSG","9001"]],AUTHORITY["EPSG","32633"]])";
  Converter converter;
  Cloud cloud = line_of({.type = int32}, {1});
  for (const Crs& crs : {Crs{utm, "EPSG:32633"}, Crs{"", "EPSG:32633+5703"}, Crs{"", "EPSG:4326"}}) {
    cloud.metadata.crs = crs;
    const std::string output = converter.write(las_format, cloud);
    CHECK(peek<std::uint16_t>(output, 6) == (crs.wkt.empty() ? 0 : 16));
    CHECK(converter.read(output).metadata.crs.wkt == crs.wkt);
    CHECK(converter.read(output).metadata.crs.identity == crs.identity);
  }
}

}  // namespace pointsweep::test
