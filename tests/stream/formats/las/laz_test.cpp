#include <catch2/catch.hpp>
#include <map>

#include "pointsweep/error.h"
#include "stream/formats/las/chunks/chunk_coder.h"
#include "tests/stream/formats/las/las_files.h"
#include "tests/support/byte_streams.h"

namespace pointsweep::test {
namespace {

using Catch::Contains;

std::vector<Vlr> without_laz_record(std::vector<Vlr> records) {
  std::erase_if(records, [](const Vlr& record) { return record.id == 22204; });
  return records;
}

/// The file as LAZ with one chunk, whose declared size is the largest there is.
std::string as_one_chunk(const LasFile& file, Converter& converter) {
  LasFile none = file;
  none.points.clear();
  none.count = 0;
  LasFile laz = LasFile::parse(converter.convert(none.bytes(), laz_format));
  laz.count = file.count;
  laz.points.clear();
  laz.vlrs.back().payload = poked(laz.vlrs.back().payload, 12, std::uint32_t{0xfffffffe});

  const laz::Scheme scheme = laz::scheme_for({{file.format}, 0}, nullptr);
  MemorySink sink;
  sink.bytes = laz.bytes();
  laz::ChunkTableWriter table(sink, sink.bytes.size(), scheme, converter.runtime.charge("a test"));
  laz::ChunkEncoder encoder(scheme, converter.runtime);
  const std::span records = std::as_bytes(std::span(file.points));
  for (std::size_t at = 0; at < records.size(); at += 50 * file.record_bytes) {
    encoder.add(records.subspan(at, 50 * file.record_bytes));
  }
  table.add(static_cast<std::uint32_t>(file.count), static_cast<std::uint32_t>(encoder.write(sink)));
  table.finish();
  return sink.bytes;
}

bool is_refused(Converter& converter, const std::string& bytes) {
  try {
    converter.read(bytes);
  } catch (const InputError& error) {
    return std::string_view(error.what()).starts_with("input.las");
  }
  return false;
}

std::string small_file(unsigned format, const Format& as, Converter& converter) {
  LasFile file = restless_file(format, 2, 40);
  file.vlrs = {{"vendor", 1, "payload"}};
  if (format >= 6) file.evlrs = {{"vendor", 2, "payload"}};
  return converter.convert(file.bytes(), as);
}

}  // namespace

TEST_CASE("LAZ: records survive compression, in chunks of any filling") {
  for (const unsigned format : {0U, 1U, 2U, 3U, 4U, 5U, 6U, 7U, 8U, 9U, 10U}) {
    for (const auto& [extra_bytes, count] : {std::pair(0U, 0U), {0, 1}, {1, 2}, {0, 3000}, {5, 3000}}) {
      CAPTURE(format, extra_bytes, count);
      LasFile file = restless_file(format, extra_bytes, count);
      file.evlrs = {{"vendor", 1, "after the chunk table"}};
      Converter converter;
      const std::string plain = converter.convert(file.bytes(), las_format);
      CHECK((converter.convert(converter.convert(plain, laz_format), las_format) == plain));
    }
  }
}

TEST_CASE("LAZ: several chunks give the same bytes on any number of threads") {
  const LasFile file = GENERATE(restless_file(1, 0, 100001), restless_file(6, 1024, 2600));
  Converter converter;
  const std::uint64_t available = converter.runtime.memory.available();
  const Cloud cloud = converter.read(file.bytes());
  // A reader or a writer may count on a third of the working share, and no more.
  Report report;
  Runtime alone({.threads = 1, .scratch_folder = converter.folder.path().string()}, report);
  const Reservation others(converter.runtime.memory, available - available / 3, "the rest of a run");
  const std::string compressed = converter.write(laz_format, cloud);
  CHECK((converter.read(compressed).table.rows == cloud.table.rows));

  MemorySink sink;
  const auto writer =
      laz_format.open_writer(sink, {cloud.table.schema, cloud.metadata, file.count}, {}, alone);
  writer->write(cloud.table.rows);
  writer->finish();
  CHECK((sink.bytes == compressed));
}

TEST_CASE("LAZ: one huge chunk is read in little memory") {
  const LasFile file = restless_file(GENERATE(0U, 6U), 0, 150000);
  Converter converter;
  const std::string compressed = as_one_chunk(file, converter);
  const Table expected = converter.read(file.bytes()).table;
  converter.runtime.memory.grow_cache(converter.runtime.memory.cache_share() - mebibyte);
  const Reservation others(converter.runtime.memory, converter.runtime.memory.available() - 2560 * kibibyte,
                           "the rest");
  CHECK((converter.read(compressed).table.rows == expected.rows));
}

TEST_CASE("LAZ: the offset of the chunk table may stand at the end") {
  Converter converter;
  const std::string laz = small_file(3, laz_format, converter);
  const auto start = peek<std::uint32_t>(laz, 96);
  const std::string streamed = poked(laz, start, std::int64_t{-1}) + laz.substr(start, 8);
  CHECK((converter.read(streamed).table.rows == converter.read(laz).table.rows));
}

TEST_CASE("LAS and LAZ: a file cut at any byte is refused") {
  Converter converter;
  const std::string whole = small_file(GENERATE(3U, 7U), *GENERATE(&las_format, &laz_format), converter);
  std::vector<std::size_t> accepted;
  for (std::size_t size = 0; size <= whole.size(); ++size) {
    if (!is_refused(converter, whole.substr(0, size))) accepted.push_back(size);
  }
  CHECK(accepted == std::vector{whole.size()});
}

TEST_CASE("LAS and LAZ: false counts and sizes are refused") {
  Converter converter;
  const std::string good = small_file(GENERATE(3U, 7U), *GENERATE(&las_format, &laz_format), converter);
  for (const std::uint64_t count : {0UL, 1UL, 39UL, 41UL, 50001UL, 1UL << 32, 1UL << 63, ~0UL}) {
    CAPTURE(count);
    CHECK(is_refused(converter, poked(poked(good, 247, count), 107, std::uint32_t{0})));
  }
  CHECK(is_refused(converter, poked(good, 107, std::uint32_t{39})));
  for (const std::size_t at : {24, 94, 96, 100, 104, 105, 243, 375 + 20}) {
    CAPTURE(at);
    CHECK(is_refused(converter, poked(good, at, std::uint16_t{0xfff0})));
  }
  for (const double scale : {0.0, infinity, 1e300}) CHECK(is_refused(converter, poked(good, 139, scale)));
  if (const auto evlr = peek<std::uint64_t>(good, 235); evlr != 0) {
    CHECK(is_refused(converter, poked(good, evlr + 20, ~std::uint64_t{0})));
    CHECK(is_refused(converter, poked(good, 235, std::uint64_t{1} << 62)));
  }
}

TEST_CASE("LAZ: a huge count in a huge chunk is refused") {
  Converter converter;
  const std::string good = as_one_chunk(restless_file(GENERATE(0U, 6U), 0, 100), converter);
  CHECK_FALSE(is_refused(converter, good));
  for (const std::uint64_t count : {200000UL, 4000000000UL})
    CHECK(is_refused(converter, poked(good, 247, count)));
}

TEST_CASE("LAZ: damage to the coded bytes is nearly always noticed, and is never worse than an error") {
  Converter converter;
  const std::string good = small_file(GENERATE(3U, 8U), laz_format, converter);
  const auto start = peek<std::uint32_t>(good, 96);
  const std::size_t size = LasFile::parse(good).points.size();
  std::size_t refused = 0;
  for (std::size_t at = start; at < start + size; ++at) {
    refused += is_refused(converter, poked(good, at, static_cast<char>(good[at] ^ 0x55))) ? 1 : 0;
  }
  CHECK(refused > size / 2);
}

TEST_CASE("LAS and LAZ: public files") {
  const auto scans = shared_path("scans");
  if (!scans) return;
  Converter converter;
  const auto load = [&](const std::string& name) {
    return read_file(*scans / name.substr(name.size() - 3) / name);
  };

  SECTION("a copy of each LAS file keeps its records") {
    for (const auto& entry : std::filesystem::directory_iterator(*scans / "las")) {
      CAPTURE(entry.path());
      const std::string input = read_file(entry.path());
      const std::string output = converter.convert(input, las_format);
      const auto header_bytes = peek<std::uint16_t>(input, 94);
      CHECK(output.substr(0, 107) == input.substr(0, 107));
      CHECK((output.substr(header_bytes) == input.substr(header_bytes)));
      CHECK((LasFile::parse(output).evlrs == LasFile::parse(input).evlrs));
      check_totals(output);
    }
    CHECK(converter.messages.warnings.empty());
  }
  SECTION("pairs decode to each other, and we write the very chunks that LASzip and its ports wrote") {
    for (const std::string name :
         {"1_4_w_evlr", "autzen_trim", "extrabytes_1_4", "pasture_pf6", "pasture_pf7", "pasture_pf8",
          "point-color", "point-time", "point10", "simple"}) {
      CAPTURE(name);
      const std::string plain = load(name + ".las");
      const std::string compressed = load(name + ".laz");
      const LasFile decoded = LasFile::parse(converter.convert(compressed, las_format));
      CHECK((decoded.points == LasFile::parse(plain).points));
      CHECK((decoded.vlrs == without_laz_record(LasFile::parse(compressed).vlrs)));
      CHECK((decoded.evlrs == LasFile::parse(compressed).evlrs));
      // After the offset of the chunk table. Some of the files go on with an index.
      const std::string ours = LasFile::parse(converter.convert(plain, laz_format)).points.substr(8);
      CHECK(LasFile::parse(compressed).points.substr(8).starts_with(ours));
    }
  }
  SECTION("COPC files hold the points of their sources") {
    for (const auto& [copc, source] :
         {std::pair("simple_with_page.copc.laz", "simple.laz"), {"lone-star.copc.laz", "lone-star.laz"}}) {
      const Cloud indexed = converter.read(load(copc));
      const Cloud original = converter.read(load(source));
      for (const char* name : {"x", "y", "z", "intensity", "classification", "return_number"}) {
        const auto sum = [&](const Cloud& cloud) {
          std::uint64_t total = 0;
          for (const double value : cloud.table.values(name))
            total += static_cast<std::uint64_t>(std::llround(value * 4000));
          return total;
        };
        CHECK(sum(indexed) == sum(original));
      }
      const LasFile output = LasFile::parse(converter.write(las_format, indexed));
      CHECK(output.evlrs.empty());
      for (const Vlr& record : output.vlrs) CHECK(record.user != "copc");
    }
  }
  SECTION("systems are identified") {
    const std::map<std::string, std::string> identities{{"point10.las", "EPSG:26910"},
                                                        {"no-points.las", "EPSG:4269"},
                                                        {"simple_with_page.copc.laz", "EPSG:2991+6360"},
                                                        {"simple.las", ""}};
    for (const auto& [name, identity] : identities)
      CHECK(converter.read(load(name)).metadata.crs.identity == identity);
  }
  SECTION("waveform packets and the unchunked form of version 1 decode to their twins") {
    for (const auto& [compressed, plain] : {std::pair("pasture_pf4.laz", "pasture_pf4.las"),
                                            {"pasture_pf5.laz", "pasture_pf5.las"},
                                            {"simple_pointwise_v1.laz", "simple.las"}}) {
      CAPTURE(compressed);
      CHECK((LasFile::parse(converter.convert(load(compressed), las_format)).points ==
             LasFile::parse(load(plain)).points));
    }
    const std::string waves = load("fullwave.laz");
    CHECK((LasFile::parse(converter.convert(waves, laz_format)).points.substr(8) ==
           LasFile::parse(waves).points.substr(8)));
  }
}

}  // namespace pointsweep::test
