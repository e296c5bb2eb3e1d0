#include <catch2/catch.hpp>

#include "stream/formats/mesh/mesh_formats.h"
#include "tests/stream/formats/files_in_memory.h"

namespace pointsweep::test {
namespace {

using Catch::Contains;
using enum ScalarType;

Contents coloured_pair() {
  return make_contents({{"x", float64},
                        {"y", float64},
                        {"z", float64},
                        {"nx"},
                        {"ny"},
                        {"nz"},
                        {"red", uint8},
                        {"green", uint8},
                        {"blue", uint8}},
                       {1.5, 2, 3, 0, 0, 1, 255, 51, 0, 4, 5, 6, 1, 0, 0, 0, 0, 102});
}

TEST_CASE("OBJ gives its vertices with their colours and normals") {
  const char* file =
      GENERATE("v 1.5 2 3 1 0.2 0\nvn 0 0 1\nv 4 5 6 0 0 0.4\nvn 1 0 0\n",
               "\xef\xbb\xbf# two\r\no a\r\nv 1,5 2 3 255 51 0 # one\r\n v\t4 5 \\\r\n6 0 0 102\r\n"
               "vt 0.5 0.5\r\nvn 0 0 1\r\nvn 1 0 0\r\nf 1/1/1 -1/1/-1 2//2\r\nl 1 2");
  CAPTURE(file);
  const Contents read = read_bytes(obj_format, file);
  CHECK(read.types() == coloured_pair().types());
  CHECK(read.rows == coloured_pair().rows);
}

TEST_CASE("OBJ normals of corners are not given to vertices, and faulty faces to no output") {
  const std::string two = "v 1 2 3 1\nv 4 5 6\nvn 0 0 1\nvn 1 0 0\n";
  const Contents read = read_bytes(obj_format, two + "f 1//2 2//1 2//1\n");
  CHECK(read.names() == "x y z");
  CHECK(read.mesh == "1 faces, the normals of the faces' corners");
  CHECK_THAT(read_bytes(obj_format, two + "f 1 2 3\n").mesh, Contains("a missing vertex"));
}

TEST_CASE("OFF gives its vertices with their colours and normals") {
  const char* file =
      GENERATE("CNOFF\n2 1 0\n1.5 2 3 0 0 1 255 51 0\n4 5 6 1 0 0 0 0 102\n3 0 1 1\n",
               "# two\nSTCNOFF2 0 0\n\n1.5 2 3 0 0 1 1 0.2 0 7 7 # one\n4 5 6 1 0 0 0 0 0.4 7 7");
  CAPTURE(file);
  CHECK(read_bytes(off_format, file).rows == coloured_pair().rows);
  CHECK(read_bytes(off_format, "1 0\n1 2 3 0.2 0 0 1\n").column("alpha") == Values{255});
}

TEST_CASE("OBJ and OFF are written as their readers expect") {
  CHECK(write_bytes(obj_format, coloured_pair()).bytes ==
        "v 1.5 2 3 1 0.2 0\nvn 0 0 1\nv 4 5 6 0 0 0.4\nvn 1 0 0\n");
  CHECK(write_bytes(off_format, coloured_pair()).bytes ==
        "CNOFF\n2 0 0\n1.5 2 3 0 0 1 255 51 0 255\n4 5 6 1 0 0 0 0 102 255\n");
  CHECK_THAT(write_bytes(obj_format, make_contents({{"x"}, {"y"}, {"z"}, {"heat"}}, {1, 2, 3, 4})).warnings,
             Contains("cannot hold the columns heat"));
}

TEST_CASE("malformed OBJ and OFF are refused with the line and the cause") {
  CHECK_THAT(refusal(obj_format, "v 1 2 3\nv 1 2\n"), Contains("line 2: the vertex has 2 numbers"));
  CHECK_THAT(refusal(obj_format, "v 1 2 O\n"), Contains("'O' is not a number"));
  CHECK_THAT(refusal(obj_format, "1 2 3\n"), Contains("--input-format xyz"));
  CHECK_THAT(refusal(obj_format, "\177ELF\n"), Contains("no line starts with 'v'"));
  const std::string off = "OFF\n2 1 0\n1.5 2 3\n4.5 5 6\n3 0 1 1\n";
  CHECK(accepted_prefixes(off_format, off) == std::vector{off.size() - 1});
  CHECK_THAT(refusal(off_format, replaced(off, "2 1 0", "1 2 0")), Contains("line 4: '4.5' is not a count"));
  CHECK_THAT(refusal(off_format, replaced(off, "2 1 0", "3 0 0")),
             Contains("line 5: the vertex has 4 numbers"));
  CHECK_THAT(refusal(off_format, replaced(off, "2 1 0", "2 0 0")),
             Contains("line 5") && Contains("more lines"));
  CHECK_THAT(refusal(off_format, "OFF BINARY\n"), Contains("only OFF in text"));
}

}  // namespace
}  // namespace pointsweep::test
