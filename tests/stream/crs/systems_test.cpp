#include "stream/crs/systems.h"

#include <catch2/catch.hpp>

#include "tests/support/file_runs.h"

namespace pointsweep::test {
namespace {

using Catch::Contains;

constexpr std::string_view esri_nztm =
    R"(PROJCS["NZGD_2000_New_Zealand_Transverse_Mercator",GEOGCS["GCS_NZGD_2000",DATUM["D_NZGD_2000",)"
    R"(SPHEROID["GRS_1980",6378137.0,298.257222101]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],)"
    R"(PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",1600000.0],)"
    R"(PARAMETER["False_Northing",10000000.0],PARAMETER["Central_Meridian",173.0],)"
    R"(PARAMETER["Scale_Factor",0.9996],PARAMETER["Latitude_Of_Origin",0.0],UNIT["Meter",1.0]])";

// Florida East in feet, spelt out. Its scale factor has more digits than libgeotiff prints.
constexpr std::string_view florida_keys =
    "1024=1;2048=4269;3072=32767;3074=32767;3075=1;3076=9003;3080=#-81;3081=#24.333333333333;"
    "3082=#656166.667;3083=#0;3092=#0.999941177";

Crs keyed(std::string_view keys) {
  return crs_of_keys(GeoKeys::parse(keys));
}

struct Systems {
  Crs typed(const std::string& text) { return parse_crs(text, "--crs", memory); }
  std::string conflict(const Crs& a, const Crs& b) {
    std::string words = crs_conflict(a, b, memory);
    CHECK(crs_conflict(b, a, memory).empty() == words.empty());
    return words;
  }

  MemoryBudget memory{smallest_budget};
};

TEST_CASE("a spelling's own codes are its identity") {
  const std::string utm =
      R"(PROJCS["x",GEOGCS["y",AUTHORITY["EPSG","4326"]],UNIT["m",1],AUTHORITY["EPSG","32633"]])";
  CHECK(crs_of_wkt(utm).identity == "EPSG:32633");
  CHECK(crs_of_wkt("PROJCRS[\"a [b]\",\n BASEGEOGCRS[\"c\",ID[\"EPSG\",4326]],\n ID[\"EPSG\", 32633]]")
            .identity == "EPSG:32633");
  CHECK(crs_of_wkt("COMPD_CS[\"c\"," + utm + R"(,VERT_CS["v",AUTHORITY["EPSG","5703"]]])").identity ==
        "EPSG:32633+5703");
  CHECK(keyed("1024=1;2048=4326;3072=32633").identity == "EPSG:32633");
  CHECK(keyed("3072=32633;4096=5703").identity == "EPSG:32633+5703");
  CHECK(keyed("1024=2;2048=4269").identity == "EPSG:4269");
  CHECK(keyed("1024=1;3076=9001").identity.empty());
  CHECK(crs_of_wkt("''").empty());
  CHECK(crs_of_wkt(std::string(100000, '[')).empty());
  CHECK(crs_of_keys(GeoKeys::parse("3072=25832"), utm, false).identity == "EPSG:25832");
  CHECK(crs_of_keys(GeoKeys::parse("3072=25832"), utm, true).identity == "EPSG:32633");
}

TEST_CASE_METHOD(Systems, "one system agrees with itself in any spelling") {
  CHECK(conflict(crs_of_wkt(esri_nztm), keyed("1024=1;3072=2193")).empty());
  CHECK(summarize(crs_of_wkt(esri_nztm), memory).identity == "EPSG:2193");
  CHECK(conflict(keyed(florida_keys), typed("EPSG:2236")).empty());
  CHECK(conflict(keyed("1024=1;2048=4326;3072=32767;3074=16033;3076=9001"), typed("32633")).empty());
  CHECK(conflict(keyed("1024=1;2048=4978;3074=16033"), typed("32633")).empty());
  CHECK(summarize(keyed("1024=1;2048=4978;3074=16033"), memory).identity == "EPSG:32633");
  CHECK(conflict(typed("+proj=utm +zone=32 +ellps=GRS80"), typed("EPSG:25832")).empty());
  CHECK(conflict(typed("+proj=longlat +datum=WGS84"), keyed("1024=2;2048=4326")).empty());
  CHECK(conflict(typed("EPSG:7415"), keyed("1024=1;3072=28992;4096=5709")).empty());
  // A system in metres with the foot as its unit, and a datum's code where a system's belongs.
  CHECK(conflict(keyed("1024=1;3072=2991;3076=9002"), typed("EPSG:2992")).empty());
  CHECK(conflict(keyed("1024=1;3072=26910;4096=5103;4099=9003"), typed("EPSG:26910+6360")).empty());
  CHECK(conflict(keyed("1024=1;3072=26910;4096=5703;4099=9003"), typed("EPSG:26910+6360")).empty());
  CHECK(conflict(typed("EPSG:25832+7837"), typed("EPSG:25832")).empty());
}

TEST_CASE_METHOD(Systems, "other systems, datums and units conflict") {
  CHECK_THAT(conflict(typed("EPSG:25832"), keyed("3072=25833")),
             Contains("zone 32N") && Contains("zone 33N"));
  CHECK_FALSE(conflict(typed("EPSG:25832"), typed("EPSG:32632")).empty());
  CHECK_FALSE(conflict(typed("EPSG:4326"), typed("EPSG:4978")).empty());
  CHECK_FALSE(conflict(typed("EPSG:26910+5703"), typed("EPSG:26910+7968")).empty());
  CHECK_FALSE(conflict(typed("+proj=utm +zone=32 +ellps=intl"), typed("EPSG:25832")).empty());
  std::string shifted(esri_nztm);
  shifted.replace(shifted.find("1600000.0"), 9, "1600000.01");
  CHECK_FALSE(conflict(crs_of_wkt(shifted), typed("EPSG:2193")).empty());

  const Crs feet = keyed("1024=1;3072=25832;4099=9002");
  CHECK(crs_conflict(feet, keyed("1024=1;3072=25832;4099=9001"), memory) == "heights in foot and in metre");
  CHECK(crs_conflict(feet, typed("EPSG:25832"), memory) == "heights in foot and in metre");
  CHECK_FALSE(conflict(keyed("1024=1;3072=2991;3076=9002"), keyed("1024=1;3072=2991;3076=9003")).empty());
  CHECK_FALSE(conflict(keyed("1024=1;3076=9002"), typed("EPSG:25832")).empty());
}

TEST_CASE_METHOD(Systems, "units come from the spelling or from the database") {
  const auto units = [&](const Crs& crs) { return units_of(crs, memory).describe(); };
  CHECK(units({}) == "unknown");
  CHECK(units(keyed("1024=1;3072=2236")) == "US survey foot");
  CHECK(units(keyed("1024=1;3072=26910;4096=6360")) == "metre, heights in US survey foot");
  CHECK(units(keyed("1024=2;2048=4326;4099=9002")) == "degree, heights in foot");
  CHECK(units(typed("EPSG:4807")) == "grad, heights in metre");
  CHECK(units(typed("EPSG:4978")) == "metre");
  CHECK(units(typed("+proj=utm +zone=10 +datum=NAD83 +vunits=ft")) == "metre, heights in foot");
  CHECK(units(crs_of_wkt(std::string(esri_nztm) +
                         R"(,VERTCS["h",VDATUM["d"],UNIT["Foot_US",0.3048006096012192]])")) ==
        "metre, heights in US survey foot");
  CHECK(
      units(crs_of_wkt(R"(PROJCS["a",UNIT["Foot_US",0.30480061],VERTCS["h",UNIT["US survey foot",1.0]]])")) ==
      "US survey foot");

  const Crs misspelt =
      crs_of_wkt(std::string(esri_nztm) + R"(,VERT_CS["h",VERT_DATUM["d",2005],UNIT["foot",1.0]])");
  CHECK_THAT(wkt_of({misspelt.wkt, misspelt.identity, "4099=9002"}, memory), Contains("0.3048"));

  // At 48 degrees north on WGS 84.
  const Vec3 metres = units_of(typed("EPSG:4326"), memory).metres_at({11, 48, 0});
  CHECK(metres.x == Approx(74625).margin(1));
  CHECK(metres.y == Approx(111191).margin(1));
}

TEST_CASE_METHOD(Systems, "a system in so many words needs no PROJ") {
  const Reservation all(memory, memory.working_share() + memory.cache_share(), "the test");
  const Crs stated = keyed("1024=1;3072=31467;3076=9001;4096=5783;4099=9001");
  CHECK(units_of(stated, memory).are_uniform());
  CHECK(units_of(crs_of_wkt(esri_nztm), memory).are_uniform());
  CHECK(conflict(stated, keyed("1024=1;1026='GK3;3072=31467;3076=9001;4096=5783;4099=9001")).empty());
  CHECK_THROWS_AS(units_of(keyed("3072=31468"), memory), ResourceError);
}

TEST_CASE_METHOD(Systems, "keys and WKT stand for each other") {
  const auto keys = [&](const std::string& text) {
    GeoKeys all = geo_keys_of(typed(text), memory);
    all.values.erase(geo_key::citation);
    return all.print();
  };
  CHECK(keys("EPSG:4547") == "1024=1;3072=4547;3076=9001");
  CHECK(keys("EPSG:6318") == "1024=2;2048=6318");
  CHECK(keys("EPSG:4978") == "1024=3;2048=4978");
  CHECK(keys("EPSG:2991+6360") == "1024=1;3072=2991;3076=9001;4096=6360;4099=9003");

  for (const char* text :
       {"+proj=tmerc +lon_0=10.25 +k=0.99987654 +x_0=1000 +ellps=bessel +units=ft",
        "+proj=lcc +lat_1=40 +lat_2=42 +lat_0=39 +lon_0=-100 +x_0=3e5 +y_0=1e5 +datum=NAD83",
        "+proj=aea +lat_1=50 +lat_2=58 +lat_0=45 +lon_0=-120 +x_0=1e6 +datum=WGS84",
        "+proj=sterea +lat_0=52 +lon_0=5 +k=0.9999079 +x_0=155000 +y_0=463000 +ellps=bessel",
        "+proj=lcc +lat_1=46 +lat_0=46 +lon_0=2 +k_0=0.99987742 +x_0=6e5 +y_0=2e5 +datum=WGS84",
        "+proj=omerc +lat_0=4 +lonc=115 +alpha=53.3 +gamma=53.1 +k=0.99984 +x_0=5e5 +no_uoff +datum=WGS84",
        "+proj=somerc +lat_0=46.9 +lon_0=7.4 +x_0=6e5 +y_0=2e5 +ellps=bessel",
        "+proj=merc +lon_0=110 +k=0.997 +x_0=39e5 +datum=WGS84",
        "+proj=merc +lat_ts=42 +lon_0=51 +datum=WGS84",
        "+proj=laea +lat_0=51 +lon_0=9 +x_0=4e6 +y_0=3e6 +datum=WGS84",
        "+proj=stere +lat_0=90 +lon_0=5 +k=0.994 +x_0=2e6 +datum=WGS84",
        "+proj=cass +lat_0=52 +lon_0=13 +x_0=4e4 +y_0=1e4 +ellps=bessel",
        "+proj=poly +lon_0=-54 +x_0=5e6 +y_0=1e7 +datum=WGS84", "+proj=eqc +lat_ts=30 +lon_0=5 +datum=WGS84",
        "+proj=tmerc +axis=wsu +lon_0=21 +datum=WGS84",
        "+proj=nzmg +lat_0=-41 +lon_0=173 +x_0=2510000 +y_0=6023150 +ellps=intl",
        "+proj=longlat +ellps=clrk80ign +pm=paris", "+proj=eqearth +lon_0=3 +datum=WGS84"}) {
    INFO(text);
    const Crs crs = typed(text);
    CHECK(conflict(crs_of_keys(GeoKeys::of(geo_keys_of(crs, memory).tags())), crs).empty());
  }
  for (const std::string_view text : {florida_keys, std::string_view("1024=1;3072=25832;4099=9002"),
                                      std::string_view("1024=1;3072=26910;4096=5703;4099=9003")}) {
    INFO(text);
    const Crs spelt = crs_of_wkt(wkt_of(keyed(text), memory));
    CHECK(units_of(spelt, memory).describe() == units_of(keyed(text), memory).describe());
    CHECK(conflict(spelt, keyed(text)).empty());
    CHECK(conflict(crs_of_keys(geo_keys_of(spelt, memory)), keyed(text)).empty());
  }
}

TEST_CASE_METHOD(Systems, "what is no system is refused, not guessed") {
  for (const char* text : {"EPSG:999999", "EPSG:5703", "utm", "+proj=nothing", "PROJCS[\"cut"})
    CHECK_THAT(message_of<UsageError>([&] { typed(text); }), Contains("--crs") && Contains(text));
  CHECK(crs_of_text("scanned by: nobody", memory).empty());
}

}  // namespace
}  // namespace pointsweep::test
