#include <catch2/catch.hpp>
#include <filesystem>

#include "pointsweep/steps.h"
#include "tests/support/clouds.h"
#include "tests/support/file_runs.h"

namespace pointsweep::test {
namespace {

using Catch::Contains;

/// Three unit spheres, at x = 0, 10 and 20, in a file each.
struct Scans {
  Scans() {
    for (const char* name : {"north/scan.ply", "south/scan.ply", "south/07.v2.ply"}) {
      std::vector<Vec3> points = synthetic("sphere", 300);
      for (Vec3& p : points) p.x += 10.0 * static_cast<double>(paths.size());
      paths.push_back(folder / name);
      std::filesystem::create_directories(std::filesystem::path(paths.back()).parent_path());
      save(paths.back(), Table::of(points));
    }
  }

  Table oriented(std::string_view table) const {
    write_file(folder / "places.txt", table);
    run_files({paths, folder / "out.ply"}, {"normals:viewpoints=" + folder / "places.txt"});
    return load_cloud({folder / "out.ply"});
  }

  std::string refusal(std::string_view table) const {
    return message_of<InputError>([&] { oriented(table); });
  }

  TempFolder folder;
  std::vector<std::string> paths;
};

}  // namespace

TEST_CASE("each input faces its own viewpoint") {
  const char* table = GENERATE(
      "south/scan.ply 10 0 0\nnorth/scan.ply 0 0 0\n07.v2.ply 20 0 0\nother.ply 5 5 5\n",
      "\xEF\xBB\xBFX;Y;Z;Scan\r\n0,0;0;0;north/scan\r\n10,0;0;0;D:\\site "
      "1\\south\\scan.ply\r\n20,1;0;0;07\r\n",
      "# stations\nfile,x,y,z\n\"./north/scan\",0,0,0\nsouth/scan,10,0,0\n07.v2,20,0,0\n07.v2,20,0,0\n");
  CAPTURE(table);
  const Table result = Scans().oriented(table);
  const auto points = result.positions();
  const auto normals = result.normals();
  REQUIRE(points.size() == 900);
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Vec3 centre{i < 300 ? 0.0 : i < 600 ? 10.0 : 20.0, 0, 0};
    REQUIRE(dot(normals[i], centre - points[i]) > 0.9);
  }
}

TEST_CASE("a table that leaves an input's viewpoint in doubt is refused") {
  const Scans scans;
  CHECK_THAT(scans.refusal("north/scan 0 0 0\nsouth/scan 1 0 0\n07.v 2 0 0\n"),
             Contains("no viewpoint for") && Contains("07.v2.ply"));
  CHECK_THAT(scans.refusal("scan.ply 0 0 0\n07.v2 2 0 0\n"), Contains("line 1 fits both"));
  CHECK_THAT(scans.refusal("north/scan 0 0 0\nsouth/scan 1 0 0\n07.v2 2 0 0\n07.v2 3 0 0\n"),
             Contains("lines 3 and 4"));
  CHECK_THROWS_AS(StepRegistry().parse({"normals:viewpoints=" + scans.folder / "absent.txt"}), InputError);
  CHECK_THROWS_AS(StepRegistry().parse({"normals:viewpoint=0,0,0,viewpoints=" + scans.paths[0]}), UsageError);
}

}  // namespace pointsweep::test
