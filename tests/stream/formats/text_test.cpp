#include "stream/formats/text/text.h"

#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <cmath>
#include <cstdlib>
#include <random>

#include "core/base/scalar.h"
#include "pointsweep/error.h"
#include "tests/stream/formats/files_in_memory.h"

namespace pointsweep::test {
namespace {

using Catch::Contains;
using enum ScalarType;
using Texts = std::vector<std::string>;
constexpr double nan = std::numeric_limits<double>::quiet_NaN();

std::string utf16(std::u16string_view text, bool big_endian) {
  std::string bytes(text_of(std::as_bytes(std::span(text))));
  for (std::size_t i = 0; big_endian && i < bytes.size(); i += 2) std::swap(bytes[i], bytes[i + 1]);
  return bytes;
}

TEST_CASE("text as people save it gives the clean file's rows") {
  const Contents clean = make_contents({{"x", float64}, {"y", float64}, {"z", float64}, {"intensity", uint8}},
                                       {1234.5, -2.25, 3, 10, 4.1, 5, 6e-3, 20});
  const std::vector<std::string> files{
      "1234.5 -2.25 3 10\n4.1 5 0.006 20\n",
      "  1234.5 \t -2.25  3 10 \r\n\r\n \n+4.1 5. 6E-3 20.0",
      "1234.5\t-2.25\t3\t10\r4.1\t5\t.006\t20\r",
      "1234.5\t-2.25\t3\t10\n4.1\t\t5\t\t.006\t20\n",
      "1234.5, -2.25, 3, 10,\n4.1, 5, 0.006, 20,\n,,,,\n\x1a",
      "1234.5|-2.25|3|10\n4.1|5|0.006|20\n",
      "1234,5;-2,25;3;10\n4,1;5;0,006;20\n",
      "1234,5 -2,25 3 10\n4,1 5 0,006 20\n",
      "1\u00a0234,5\t\u22122,25\t3\t10\n4,1\t5\t0,006\t20\n",
      "\"X\",\"Y\",\"Z\",\"Intensity\"\n\"1234,5\",\"-2,25\",\"3\",\"10\"\n\"4,1\",5,\"0,006\",20\n",
      "\xef\xbb\xbfx,y,z,INTENSITY\n1234.5,-2.25,3,10\nx,y,z,INTENSITY\n4.1,5,0.006,20\n",
      "//X,Y,Z,Intensity\n2\n1234.5 -2.25 3 10\n4.1 5 0.006 20\n",
      "# made by hand\n# x y z intensity\n1234.5 -2.25 3 10\n# between\n4.1 5 0.006 20\n",
      "# x y z in metres and feet\n1234.5 -2.25 3 10\n4.1 5 0.006 20\n",
      "intensity ; z ; y ; x\n10;3;-2.25;1234.5\n20;0.006;5;4.1\n",
      "Northing (m),Easting (m),Elevation [m],intensity\nm,m,m,-\n-2.25,1234.5,3,10\n5,4.1,0.006,20\n",
      "sep=;\nSurvey of 12 05 2024\n\nx;y;z;intensity\n1234.5;-2.25;3;10\n4.1;5;0.006;20\n",
      "# columns: Y [m] X [m] Z [m] intensity\n-2.25 1234.5 3 10\n5 4.1 0.006 20\n",
      "X coord Y coord Z coord intensity\n1234.5 -2.25 3 10\n4.1 5 0.006 20\n",
      "1234.5 -2.25 3 10\n#1.5 2 3 4\n#1 2 3 4\n4.1 5 0.006 20\n",
      "My first scan\n2\n1234.5 -2.25 3 10\n4.1 5 0.006 20\n",
      "```csv\n1234.5,-2.25,3,10\n4.1,5,0.006,20\n```\n",
      "1\n1234.5 -2.25 3 10\n0\n1\n4.1 5 0.006 20\n",
      utf16(u"\ufeffSc\u00e4n \U0001f600\r\n1234.5\t\u22122.25\t3\t10\r\n4.1\t5\t0.006\t20\r\n", false),
      utf16(u"\ufeff1234.5 -2.25 3 10\n4.1 5 0.006 20", true),
      utf16(u"1234.5 -2.25 3 10\n4.1 5 0.006 20", false),
  };
  for (const std::string& file : files) {
    INFO(file);
    const Contents read = read_bytes(xyz_format, file);
    CHECK(read.types() == clean.types());
    CHECK(read.rows == clean.rows);
    CHECK(read.warnings.empty());
  }
}

TEST_CASE("line ends and UTF-16 work across the edges of buffers") {
  std::u16string text = u"\ufeff";
  Values x;
  for (int i = 0; i < 120000; ++i) {
    for (const char c : std::to_string(i) + " 1 2\r\n") text += static_cast<char16_t>(c);
    x.push_back(i);
  }
  CHECK((read_bytes(xyz_format, utf16(text, true)).column("x") == x));
  CHECK_THAT(refusal(xyz_format, utf16(text + u"1 2\r\n", false)), Contains("line 120001:"));
}

TEST_CASE("columns without a header are named only where that is evident") {
  const auto names = [](const Format& format, const std::string& rest) {
    return read_bytes(format, "1.5 2 3 " + rest + '\n').names().substr(6);
  };
  CHECK(names(xyz_format, "0 0.6 -0.8") == "nx ny nz");
  CHECK(names(xyz_format, "10 20 30") == "red green blue");
  CHECK(names(xyz_format, "-900 10 20 30") == "intensity red green blue");
  CHECK(names(xyz_format, "10 20 30 255") == "red green blue alpha");
  CHECK(names(xyz_format, "10 20 30 0 0 1") == "red green blue nx ny nz");
  CHECK(names(pts_format, "5 10 20 30") == "intensity red green blue");
  CHECK(names(pwn_format, "10 20 30") == "nx ny nz");
  CHECK(names(xyz_format, "5 10 20 30") == "column4 column5 column6 column7");
  CHECK_THAT(read_bytes(xyz_format, "1 2 3 5 10 20 30\n").warnings, Contains("--columns"));
}

TEST_CASE("an ambiguous table asks for --columns, which settles it") {
  const std::string numbered = "1 10.5 20.5 3.5\n2 11.5 21.5 3.25\n3 12.5 22.5 3\n";
  for (const std::string& file : {numbered, "id lat lon alt\n" + numbered, "x y z\n" + numbered}) {
    CHECK_THAT(refusal(xyz_format, file), Contains("--columns"));
    const Contents read = read_bytes(xyz_format, file, {.columns = "_,Y,x,z"});
    CHECK(read.names() == "x y z");
    CHECK(read.column("y") == Values{10.5, 11.5, 12.5});
  }
  CHECK_THAT(refusal(csv_format, "a,b,c\n1,2,3\n"), Contains("line 1") && Contains("--columns"));
  CHECK_THAT(refusal(csv_format, "x,y,z\n1,5,2,5,3,5\n"), Contains("6 values") && Contains("3 columns"));
  CHECK_THAT(refusal(xyz_format, numbered, {.columns = "x,y,z"}), Contains("--columns names 3"));
  CHECK_THROWS_AS(read_bytes(xyz_format, numbered, {.columns = "x,y,a,b"}), UsageError);
}

TEST_CASE("point numbers in any order are never taken for x") {
  const char* file =
      GENERATE("1003 10.5 20.5 3.5\n1001 11.5 21.5 3.25\n1010 12.5 22.5 3\n", "7 10.5 20.5 3.5\n",
               "7 10.5 20.5 3.5\n7 11.5 21.5 3.25\n", "0012,10.5,20.5,0\n0015,11.5,21.5,0\n",
               "5.0 10.5 20.5 3.5 1 2 3\n9.0 11.5 21.5 3.25 4 5 6\n",
               "4;10,5;20,5;3,5;TREE\n2;11,5;21,5;3,25\n", "4 TREE 10.5 20.5 3.5\n9 MH 1.5 2.5 3\n",
               "4 691000 5334000 520\n9 691007 5334003 521\n6 691002 5334009 520\n",
               "CP 1 10.5 20.5 3.5\nCP 4 11.5 21.5 3.25\n");
  CAPTURE(file);
  CHECK_THAT(refusal(xyz_format, file), Contains("point number") && Contains("--columns"));
}

TEST_CASE("whole coordinates are not taken for point numbers") {
  CHECK(read_bytes(xyz_format, "0 0 1.5 7\n1 0 2.5 7\n2 0 3.5 9\n").column("x") == Values{0, 1, 2});
  CHECK(read_bytes(xyz_format, "0 0.5 1.5 0 0.6 0.8\n1 0.25 2.5 1 0 0\n").column("x") == Values{0, 1});
  CHECK(read_bytes(pts_format, "2\n1 0.5 1.5 0.25\n2 0.25 2.5 0.75\n").column("x") == Values{1, 2});
}

TEST_CASE("a surveyor's list keeps its names and codes") {
  const char* file = GENERATE(
      "#1,1.5,2,3\n0012,4.5,5,6,fence post 2\n# a remark\n\u04423,7.5,8,9,101\n",
      "#1 1.5 2 3\n0012 4.5 5 6 fence post 2\n#\n\u04423 7.5 8 9 101\n",
      "#1\t1.5\t2\t3\n0012\t4.5\t5\t6\tfence post 2\n\u04423\t7.5\t8\t9\t101\n",
      "#scale 1 1 1\nname x y z code\n#1 1.5 2 3\n# 2 1 2 3\n0012 4.5 5 6 \"fence post 2\"\n\u04423 7.5 8 9 "
      "101\n",
      "name;x;y;z\n#1;1,5;2;3\n=\"0012\";4,5;5;6;fence post 2\n\u04423;7,5;8;9;101\n",
      "name, x, y, z, code\n#1, 1.5, 2, 3,\n0012, 4.5, 5, 6, fence post 2\n\u04423, 7.5, 8, 9, 101\n");
  CAPTURE(file);
  const Contents read = read_bytes(csv_format, file, {.block_rows = GENERATE(1U, 100U)});
  CHECK(read.names() == "x y z name code");
  CHECK(read.column("x") == Values{1.5, 4.5, 7.5});
  CHECK(read.texts.at("name") == Texts{"#1", "0012", "\u04423"});
  CHECK(read.texts.at("code") == Texts{"", "fence post 2", "101"});
  CHECK(read.warnings.empty());
}

TEST_CASE("a cell in quotes may have line breaks, but a stray quote swallows no row") {
  const std::string rows = "\"CP\r\n1\",1.5,2,3,\"a \"\"b\"\"\n\nc\"\r\n";
  const std::string file = "name,\"Easting\n(m)\",y,z,code\n" + repeated(rows, 3000);
  const Contents read = read_bytes(csv_format, file);
  CHECK((read.texts.at("name") == Texts(3000, "CP\r\n1")));
  CHECK((read.texts.at("code") == Texts(3000, "a \"b\"\n\nc")));
  CHECK_THAT(refusal(csv_format, file + "P,1,2\n"), Contains("line 12003:"));
  CHECK_THAT(refusal(csv_format, "x,y,z,code\n1,2,3,\"\n4,5,6,\"\n"), Contains("line 2: the quote"));
}

TEST_CASE("names in a code page keep their bytes, with a warning") {
  const Contents read = read_bytes(csv_format,
                                   "name,x,y,z\nA,1,2,3\nS\xfc"
                                   "d4,1,2,3\n\xd0\xef"
                                   "1,1,2,3\n");
  CHECK(read.texts.at("name") == Texts{"A",
                                       "S\xfc"
                                       "d4",
                                       "\xd0\xef"
                                       "1"});
  CHECK_THAT(read.warnings, Contains("line 3: the text is not in UTF-8"));
}

TEST_CASE("a name or a code may come after any number of rows") {
  const Contents named =
      read_bytes(csv_format, "Piste,x,y,z\n" + repeated("7,1,2,3\nNA,1,2,3\n", 200) + "CP1,1,2,3\n");
  CHECK(named.texts.at("Piste")[1] == "NA");
  CHECK(named.texts.at("Piste").back() == "CP1");
  CHECK(named.warnings.empty());
  const std::string bare = repeated("P1 1.5 2 3\n", 400);
  CHECK(read_bytes(xyz_format, bare).names() == "x y z name");
  CHECK(read_bytes(xyz_format, bare + "P2 1 2 3 old oak\n").texts.at("code").back() == "old oak");
  CHECK_THAT(refusal(xyz_format, bare + "P2 1 2 3 4\n"), Contains("line 401") && Contains("5 values"));
  CHECK_THAT(
      read_bytes(xyz_format, "x y z a\n" + repeated("1 2 3 4\n", 400) + "1 2 3 0.50\n1 2 3 b\n").warnings,
      Contains("line 402 may be spelt otherwise"));
  CHECK(read_bytes(csv_format, "x,y,z,id\n1,2,3,4\n").types() == "x:float64 y:float64 z:float64 id:uint8");
}

TEST_CASE("a last row of totals gets a warning") {
  const std::string named = "name,x,y,z\na,10,20,1\nb,11,21,2\nc,12,22,3\n";
  const std::string bare = "10 20 1\n11 21 2\n12 22 3\n";
  const std::vector<std::pair<std::string, std::size_t>> cases{
      {named + "Total,33,63,6\n\n", 3}, {named + "Summe:,,,6", 3},  {named + "Yhteens\u00e4,33,63,6\n", 3},
      {named + "SUM,12,25,90\n", 4},    {bare + "TOTAL 63 6\n", 3}, {bare + "33 63 6\n", 4}};
  for (const auto& [file, points] : cases) {
    INFO(file);
    const Contents read = read_bytes(csv_format, file);
    CHECK(read.size() == points);
    CHECK_THAT(read.warnings, Contains("totals") && Contains(points == 3 ? "left out" : "read as a point"));
  }
  CHECK(read_bytes(csv_format, named + "Total,33,63,6\nd,1,2,3\n").size() == 5);
  CHECK(read_bytes(csv_format, "-1 -1 -1\n1 1 1\n0 0 0\n0 0 0\n").warnings.empty());
}

TEST_CASE("a header may have numbers for names, and a first point may have labels like x, y and z") {
  for (const std::string file : {"x,y,z,450,550,650\n1,2,3,4,5,6\n", "450|550|650|x|y|z\n4|5|6|1|2|3\n",
                                 "x;y;z;450;550;650\n# nm\n1,0;2;3;4;5;6\n"}) {
    INFO(file);
    const Contents read = read_bytes(csv_format, file);
    CHECK(read.column("z") == Values{3});
    CHECK(read.column("550") == Values{5});
  }
  CHECK(read_bytes(csv_format, "x,y,z,450,550,650\n").names() == "x y z 450 550 650");
  CHECK(read_bytes(csv_format, "x,y,z,\"a;1;2;3;4;5;6;b\"\n1,2,3,4\n").column("z") == Values{3});
  CHECK(read_bytes(xyz_format, "P1 1.5 2 3 x y z\n").column("z") == Values{3});
  CHECK(read_bytes(xyz_format, "1.5 2 3 x y z\n").column("z") == Values{3});
  CHECK(read_bytes(xyz_format, "1.5 2 3 x y z\n4 5 6 a b c\n").column("z") == Values{3, 6});
}

TEST_CASE("a column's type holds all its values, however late they come") {
  const std::string file = "x y z a b c d red green blue id\n" +
                           repeated("1 2 3 1 1 1 1 1 1 1 9007199254740993\n", 20000) +
                           "1 2 3 255 -1 0.5 0.1 1 256 1 -5\n";
  const Contents read = read_bytes(xyz_format, file);
  CHECK(read.types() ==
        "x:float64 y:float64 z:float64 a:uint8 b:int16 c:float32 d:float64 red:uint16 green:uint16 "
        "blue:uint16 id:int64");
  CHECK((write_bytes(xyz_format, read).bytes == "# " + file));
  CHECK_THAT(read_bytes(xyz_format, "1 2 3 0.5\n1 2 3 9007199254740993\n").warnings,
             Contains("rounded") && Contains("line 2"));
}

TEST_CASE("columns of integers keep their values and types at every width") {
  // The odd value comes once, far into the file.
  const auto [base, odd, type] = GENERATE(table<double, double, std::string>({{7, 7, "uint8"},
                                                                              {0, 255, "uint8"},
                                                                              {0, 256, "uint16"},
                                                                              {0, 65535, "uint16"},
                                                                              {0, 65536, "int32"},
                                                                              {-32768, 32767, "int16"},
                                                                              {-200, -1, "int16"},
                                                                              {-0x1p31, 0x1p31 - 1, "int32"},
                                                                              {0, 0x1p32 - 1, "uint32"},
                                                                              {1, 0x1p32 + 1, "float64"},
                                                                              {0x1p24, 0.5, "float32"},
                                                                              {0x1p24 + 1, 0.5, "float64"},
                                                                              {3, nan, "float32"}}));
  Values expected(1500, base);
  expected[1100] = odd;
  std::string file = "x y z a\n";
  for (const double value : expected) file += fmt::format("-0 2 3 {:.1f}\n", value);
  const Contents read = read_bytes(xyz_format, file);
  INFO(base << " and " << odd);
  CHECK(read.types() == "x:float64 y:float64 z:float64 a:" + type);
  CHECK(same(read.column("a"), expected));
  CHECK(std::signbit(load<double>(reinterpret_cast<const std::byte*>(read.rows.data()))));
}

TEST_CASE("decimals of any length are rounded as the C library rounds them") {
  std::mt19937_64 random(3);
  const auto digits = [&](std::size_t count) {
    std::string text;
    while (text.size() < count) text += static_cast<char>('0' + random() % 10);
    return text;
  };
  Texts cells{"9007199254740991", "900719925474099.3", "0.00000000000000001", "1844674407370955.1617", "5."};
  while (cells.size() < 30000) {
    const std::string whole = digits(1 + random() % 12);
    cells.push_back((cells.size() % 2 == 0 ? "-" : "") + whole + "." + digits(random() % 14));
  }
  std::string file = "x,y,z,gps_time\n";
  Values expected;
  for (const std::string& cell : cells) {
    file += fmt::format("{0},1,2,{0}\n", cell);
    expected.push_back(std::strtod(cell.c_str(), nullptr));
  }
  const Contents read = read_bytes(csv_format, file);
  CHECK((read.column("x") == expected));
  CHECK((read.column("gps_time") == expected));
}

TEST_CASE("missing values and columns of words are told apart") {
  const Contents read =
      read_bytes(csv_format, "name,x,y,z,time,a\n\"P, \"\"1\"\"\",1,2,3,12:30,\nP2,#N/A,nan,6,12:31,7\n");
  CHECK(read.names() == "x y z name time a");
  CHECK(read.texts.at("name") == Texts{"P, \"1\"", "P2"});
  CHECK(read.texts.at("time") == Texts{"12:30", "12:31"});
  CHECK(same(read.column("x"), {1, nan}));
  CHECK(same(read.column("a"), {nan, 7}));
  CHECK_THAT(read.warnings, Contains("NaN; the first is on line 3"));
  const Contents mixed = read_bytes(csv_format, "x,y,z,heat\n1,2,3,0.50\n1,2,3,O.5\n");
  CHECK(mixed.texts.at("heat") == Texts{"0.50", "O.5"});
  CHECK_THAT(mixed.warnings, Contains("'heat' has words among its numbers"));
  CHECK(read_bytes(csv_format, "x,y,z,code\n\"1,5\",2,3,4\n").column("y") == Values{2});
  CHECK(read_bytes(csv_format, "1,2,3\n#N/A,5,6\n").size() == 2);
}

TEST_CASE("text without points is an empty cloud") {
  CHECK(read_bytes(xyz_format, "").size() == 0);
  CHECK(read_bytes(pts_format, "0\n").size() == 0);
  CHECK(read_bytes(csv_format, "x,y,z,intensity\n").names() == "x y z intensity");
}

TEST_CASE("malformed text is refused with the line and the cause") {
  const std::vector<std::array<std::string, 2>> cases{
      {"1 2 3\n4 5\n7 8 9\n", "line 2: '4 5' has 2 values, but the points have 3"},
      {"4 5\n1 2 3\n7 8 9\n", "line 1: '4 5' has 2 values"},
      {"1 2 x\n1 2 3\n7 8 9\n", "line 1: 'x' in column 'z'"},
      {"1 2 3\n4 5 6 7\n7 8 9\n", "line 2: '4 5 6 7' has 4 values"},
      {"x 2 3 4\n1.5 2 3 4\n", "line 1: 'x' in column 'x'"},
      {"x,y,z,Red\n1,2,3,0.5\n1,2,3,O.5\n", "line 3: 'O.5' in column 'Red'"},
      {"x,y,z,intensity\n1,2,3,4\n1,2,3,4\n1,2,3\n", "line 4: '1,2,3' has 3 values"},
      {"name x y z code\nA 1.5 2.5 3.5\nCP 1 1.5 2.5 3.5\n", "the name seems to have a blank"},
      {"1 2\n3 4\n", "a point needs 3"},
      {"1 2 3\n4 5 \u00e9\uff12\xff\x1b\n", "'\u00e9\uff12\\xff\\x1b'"},
      {"1 2 3\n4 5 1e999\n", "line 2: '1e999'"},
      {"1;2;3,5\n4;5,5;6.5\n", "line 2: '6.5'"},
      {"x,y,z\n\"1,234.5\",2.5,3\n", "thousands separators"},
      {"x,y,z\n1,(2.5),3\n", "sign in front"},
      {"3\n1 2 3\n4 5 6\n", "line 3: the file ends after 2 of the 3 points"},
      {"1\n1 2 3\n4 5 6\n", "line 3: the count line declares 1 points, but the file holds 2"},
      {"18446744073709551615\n1 2 3\n", "1 of the 18446744073709551615"},
      {"just some\nwords\n", "three numbers"},
      {repeated("1 ", 4097), "limit of 4096"},
      {repeated("1", 2000000), "longer than the limit"},
      {utf16(u"\ufeff1 2 3\n", false) + '4', "within a character"},
  };
  for (const auto& [file, message] : cases) CHECK_THAT(refusal(xyz_format, file), Contains(message));
  const std::string counted = "2\n1 2 3 4\n5 6 7 8\n";
  CHECK(accepted_prefixes(pts_format, counted) == std::vector{counted.size() - 1});
}

TEST_CASE("written numbers read back exactly") {
  std::mt19937_64 random(7);
  Values values;
  for (int i = 0; i < 3000; ++i) {
    values.insert(values.end(),
                  {std::bit_cast<double>(random()), static_cast<double>(random() % 100000) / 7,
                   static_cast<double>(random() % 1000000), static_cast<double>(random() % 1000) / 3});
  }
  const Contents first = make_contents(
      {{"x", float64}, {"y", float32}, {"z", int32, 0.001, 5e5 + 1. / 3}, {"a,b", float32}}, values);
  const Contents second = read_bytes(csv_format, write_bytes(csv_format, first).bytes);
  for (const Field& field : first.schema.fields())
    CHECK(same(second.column(field.name), first.column(field.name)));
}

TEST_CASE("each text format writes its columns and names what it cannot hold") {
  Contents contents = make_contents(
      {{"red", uint8}, {"green", uint8}, {"blue", uint8}, {"x"}, {"y"}, {"z"}, {"nx"}, {"ny"}, {"nz"}},
      {7, 8, 9, 1.5, 2, 3, 0, 0, 1, 4, 5, 6, nan, nan, nan, 0, 0, 0});
  contents.metadata = {.crs = {"", "EPSG:1"}, .grid = Grid{1, 2}, .stations = {{0, Vec3{4, 5, 6}}}};
  const auto check = [&](const Format& format, const std::string& bytes, const std::string& warning) {
    const Written written = write_bytes(format, contents);
    CHECK(written.bytes == bytes);
    CHECK_THAT(written.warnings, Contains(warning) && Contains("CRS"));
  };
  check(xyz_format, "# x y z red green blue nx ny nz\n1.5 2 3 7 8 9 0 0 1\nnan nan nan 4 5 6 0 0 0\n",
        "1 x 2 grid");
  check(csv_format, "x,y,z,red,green,blue,nx,ny,nz\n1.5,2,3,7,8,9,0,0,1\nnan,nan,nan,4,5,6,0,0,0\n",
        "scanner positions");
  check(pwn_format, "1.5 2 3 0 0 1\nnan nan nan 0 0 0\n", "columns red, green, blue");
  check(pts_format, "2\n1.5 2 3 0 7 8 9\nnan nan nan 0 4 5 6\n", "columns nx, ny, nz");
  check(ptx_format,
        "2\n1\n4 5 6\n1 0 0\n0 1 0\n0 0 1\n1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n1.5 2 3 0 7 8 9\n0 0 0 0 4 5 "
        "6\n",
        "columns nx, ny, nz");
  const Contents bare = make_contents({{"x"}, {"y"}, {"z"}}, {0, 0, 0});
  CHECK(write_bytes(xyz_format, bare).bytes == "0 0 0\n");
  CHECK_THAT(write_bytes(ptx_format, bare).warnings, Contains("1 point(s) at the origin"));
  CHECK_THROWS_AS(write_bytes(pwn_format, bare), InputError);
}

TEST_CASE("PTX scans are posed and become stations") {
  const std::string turned =
      "1\n2\n10 20 30\n0 1 0\n-1 0 0\n0 0 1\n0 1 0 0\n-1 0 0 0\n0 0 1 0\n10 20 30 1\n1 2 3 0.5\n0 0 0 0.5\n";
  const std::string registered =
      "2\n1\n7 8 9\n1 0 0\n0 1 0\n0 0 1\n1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n0 0 0 0.5\n4 5 6 0.25 1 2 3\n";
  const Contents one = read_bytes(ptx_format, turned);
  CHECK(one.names() == "x y z intensity");
  CHECK(one.metadata.grid.value().width == 2);
  const Contents both = read_bytes(ptx_format, turned + registered);
  CHECK(same(both.column("x"), {8, nan, nan, 4}));
  CHECK(same(both.column("y"), {21, nan, nan, 5}));
  CHECK(both.column("blue") == Values{0, 0, 0, 3});
  CHECK_THAT(both.warnings, Contains("no 'red'"));
  CHECK(!both.metadata.grid);
  REQUIRE(both.metadata.stations.size() == 2);
  CHECK(both.metadata.stations[0].origin == Vec3{10, 20, 30});
  CHECK(both.metadata.stations[1].origin == Vec3{7, 8, 9});
  CHECK(both.metadata.stations[1].first == 2);

  const std::string whole = replaced(turned, "0 0 0 0.5", "4 5 6 1");
  CHECK(accepted_prefixes(ptx_format, whole) == std::vector{whole.size() - 1});
  CHECK_THAT(refusal(ptx_format, replaced(whole, "1\n2\n", "4000000000\n2\n")),
             Contains("2 of the 8000000000"));
  CHECK_THAT(refusal(ptx_format, replaced(whole, "1\n2\n", "1\n1\n")), Contains("line 12"));
}

}  // namespace
}  // namespace pointsweep::test
