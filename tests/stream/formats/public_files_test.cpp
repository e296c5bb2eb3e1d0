#include <catch2/catch.hpp>

#include <cmath>

#include "stream/formats/registry.h"
#include "tests/stream/formats/files_in_memory.h"
#include "tests/support/files.h"

namespace pointsweep::test {
namespace {

/// Sums weigh point i by i % 7 + 1, so that they depend on the order.
struct Facts {
  const char* file;
  std::size_t points;
  std::size_t finite_points;
  Vec3 sum;
  const char* column = nullptr;
  double column_sum = 0;
};

// From NumPy; PCD files after PCL 1.13 had unpacked them, and E57 files with a separate decoder that
// reproduces the bounds which their writers recorded. pcl_written_camera.ply has its source's figures.
const std::vector<Facts> all_facts{
    {"ply/3dmatch_room_2.ply", 347060, 347060, {-190402.135794, -214235.46801, 3469188.57298}},
    {"ply/binary_crlf_header.ply", 6, 6, {13.2999998927, 13.2999998927, 13.2999998927}},
    {"ply/blender_featuretype.ply",
     5096,
     5096,
     {-4750.54870774, -32.9912929949, 14419.939746},
     "nz",
     4059.74315646},
    {"ply/diamond_with_bool.ply", 6, 6, {11.5, 12.5, 12}, "is_green", 3},
    {"ply/draco_box_material.ply", 24, 24, {640.366995223, 536.792743593, -542.701331139}, "blue", 22500},
    {"ply/draco_extra_whitespace.ply", 3, 3, {3.5, 2.19999995828, 0}, "alpha", 1530},
    {"ply/draco_int_coords.ply", 16, 16, {-34813, 22012, 247}},
    {"ply/horse_big_endian.ply",
     48485,
     48485,
     {1908.81644554, -306.597867933, 1026.43178875},
     "blue",
     49453170},
    {"ply/lidar_frame_cloudcompare.ply",
     69792,
     69792,
     {76559.38151, -301383.975839, -173256.450796},
     "scalar_intensity",
     8537835},
    {"ply/meshlab_fuze.ply", 502, 502, {2.9762700285, 0.0194350502061, 186.28533599}, "alpha", 510765},
    {"ply/pcl_written_camera.ply", 1000, 1000, {-867.855937259, -2051.2970888, 4831.53604126}, "red", 562854},
    {"ply/pdal_doubles.ply", 1, 1, {1.23457, 12345.6789, 1234567890.12}, "i", 1234567890},
    {"ply/points_ascii_with_lists.ply", 5, 5, {-0.955750003457, 0.547700695693, 0.626721508801}},
    {"ply/stanford_bunny.ply",
     35947,
     35947,
     {-3846.68499564, 13689.5929339, 1291.35969961},
     "intensity",
     69235.7705692},
    {"pcd/CSite1_red1-utm.pcd", 522674, 522674, {1.07169028096e+12, 1.1297191142e+13, 698829015.688}},
    {"pcd/ascii_multi_count.pcd", 8, 8, {19, 15, 13}, "intensity_3", 14.8000001386},
    {"pcd/ascii_packed_rgb.pcd", 213, 213, {7.06294052518, 127.133089906, 0}, "red", 115722},
    {"pcd/autzen-utm.pcd", 1065, 1065, {2105064622.79, 20766220987.8, 563314.87}, "blue", 539227},
    {"pcd/bunny.pcd", 397, 397, {-45.6820594786, 162.42046776, 43.6546025909}},
    {"pcd/colored_cloud.pcd", 1000, 1000, {-867.855937259, -2051.2970888, 4831.53604126}, "red", 562854},
    {"pcd/five_people.pcd", 307200, 239075, {-73232.9426156, -36712.2160661, 3017904.9032}, "red", 139118958},
    {"pcd/open3d_fragment.pcd",
     113662,
     113662,
     {1032754.93288, 790549.703175, 597961.449086},
     "red",
     54959071},
    {"pcd/room_scan1.pcd", 112586, 112586, {104092.017593, 60334.4223022, 185678.881971}},
    {"text/autzen-bmx-cc.csv", 103, 103, {79156876.35, 105511463.72, 173981.04}, "nz", 296.568},
    {"text/autzen.pts", 10, 10, {21628124.1101, 28867334.1501, 14803.920067}, "blue", 3248},
    {"text/test.pts", 19, 19, {-1370.407032, -1646.74278, -83.922508}, "blue", 862},
    {"text/pdal_crlf.txt", 10, 10, {9853759.21, 146913308.48, 5802.84}, "intensity", 162},
    {"text/points_cloudcompare.xyz", 101, 101, {264743222.435, 2248043354.94, 96473.180754}, "alpha", 101490},
    {"text/1.2-with-color.ptx",
     1065,
     1065,
     {2712975056.79, 3623772517.62, 1848146.35},
     "intensity",
     77.284949},
    {"text/complex-transform.ptx",
     12,
     4,
     {-57.6533653515, -60.2530031632, -34.6589193696},
     "intensity",
     21.372546},
    {"text/multiple-and-transform.ptx", 8, 8, {18468588.38, 24622893.11, 12555.13}, "intensity", 0.654792},
    {"e57/A_moved_B.e57", 6, 6, {-915.818962097, 23.5049521923, 2.20949998498}, "intensity", 8.06853307597},
    {"e57/ColourRepresentation.e57", 153, 153, {-7.159, 2.56, 0.266}, "blue", 12729600},
    {"e57/ColouredCubeFloat.e57",
     7680,
     7680,
     {-226.892380834, 118.896669775, -112.425512195},
     "blue",
     2610435},
    {"e57/ZeroPoints.e57", 0, 0, {0, 0, 0}},
    {"e57/bunnyDouble.e57", 30571, 30571, {-3359.968019, 12610.772173, 1050.339501}},
    {"e57/bunnyInt19.e57", 30571, 30571, {-3359.968019, 12610.772173, 1050.339501}},
    {"e57/bunnyInt32.e57", 30571, 30571, {-3359.968019, 12610.772173, 1050.339501}},
    {"e57/pumpAVisualReferenceImage.e57",
     155201,
     155201,
     {-299662.561238, -1636491.44406, -588057.939944},
     "intensity",
     293039.739738},
    {"e57/tiny_pc_and_images.e57", 2, 2, {2, 2, 2}},
    {"e57/tiny_pc_with_extension.e57", 1, 1, {1, 2, 3}, "nx", 1},
    {"e57/tiny_spherical.e57", 360, 180, {357.818036714, 0.0383984729019, 458.618518538}},
};

double weighted_sum(const Values& values, bool finite_only) {
  double sum = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!finite_only || std::isfinite(values[i])) sum += values[i] * static_cast<double>(i % 7 + 1);
  }
  return sum;
}

auto near(double value) {
  return Approx(value).epsilon(1e-9).margin(1e-9);
}

TEST_CASE("public files have the points that other programs find") {
  const auto folder = shared_path("scans");
  if (!folder) return;
  for (const Facts& facts : all_facts) {
    INFO(facts.file);
    const Contents read =
        read_bytes(*type_of_path(facts.file).format, read_file(*folder / facts.file), {.as_file = true});
    CHECK(read.size() == facts.points);
    const Values x = read.column("x");
    CHECK(static_cast<std::size_t>(std::count_if(
              x.begin(), x.end(), [](double v) { return std::isfinite(v); })) == facts.finite_points);
    CHECK(weighted_sum(x, true) == near(facts.sum.x));
    CHECK(weighted_sum(read.column("y"), true) == near(facts.sum.y));
    CHECK(weighted_sum(read.column("z"), true) == near(facts.sum.z));
    if (facts.column != nullptr)
      CHECK(weighted_sum(read.column(facts.column), false) == near(facts.column_sum));
  }
}

TEST_CASE("public files keep every value through each format that holds all columns") {
  const auto folder = shared_path("scans");
  if (!folder) return;
  for (const Facts& facts : all_facts) {
    if (facts.points > 10000) continue;
    const Contents first = read_bytes(*type_of_path(facts.file).format, read_file(*folder / facts.file));
    for (const std::string name : {"a.ply", "a.pcd", "a.csv", "a.xyz"}) {
      const Format& format = *type_of_path(name).format;
      for (const bool ascii : {false, true}) {
        INFO(facts.file << " as " << name << (ascii ? " in ASCII" : ""));
        const Contents second = read_bytes(format, write_bytes(format, first, {.ascii = ascii}).bytes);
        REQUIRE(second.schema.fields().size() == first.schema.fields().size());
        for (const Field& field : first.schema.fields()) {
          std::string spelling = field.name;
          if (name != "a.csv") std::replace(spelling.begin(), spelling.end(), ' ', '_');
          // In text a scaled integer is its decimals, which may be the next double.
          Values values = second.column(spelling);
          for (double& value : values) value = field.is_scaled() ? field.rounded(value) : value;
          CHECK(same(values, first.column(field.name)));
        }
      }
    }
  }
}

}  // namespace
}  // namespace pointsweep::test
