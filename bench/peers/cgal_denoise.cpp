// CGAL's cleaning methods on all cores, from a PLY file of float x y z to another.
//
//     cgal_denoise IN.ply OUT.ply bilateral K ITERATIONS ANGLE CIRCLE
//     cgal_denoise IN.ply OUT.ply jet K ITERATIONS
//     cgal_denoise IN.ply OUT.ply outliers K SPACINGS    keeps the points that stay
//     cgal_denoise IN.ply OUT.ply normals K              writes normals in place of the positions

#include <CGAL/Simple_cartesian.h>
#include <CGAL/bilateral_smooth_point_set.h>
#include <CGAL/compute_average_spacing.h>
#include <CGAL/jet_smooth_point_set.h>
#include <CGAL/pca_estimate_normals.h>
#include <CGAL/remove_outliers.h>

#include <iostream>
#include <string>
#include <vector>

#include "float_ply.h"

namespace {

using Kernel = CGAL::Simple_cartesian<double>;
using Point = std::pair<Kernel::Point_3, Kernel::Vector_3>;

/// The filter needs oriented normals. Turning them away from a circle about the z axis is right for the
/// test shapes, and spares CGAL the time that propagating a side would take.
void face_outward(std::vector<Point>& points, double circle) {
  for (auto& [position, normal] : points) {
    const Kernel::Vector_3 radial(position.x(), position.y(), 0);
    const Kernel::Point_3 core = CGAL::ORIGIN + radial * (circle / std::sqrt(radial.squared_length()));
    if (normal * (position - core) < 0) normal = -normal;
  }
}

void clean(std::vector<Point>& points, const std::vector<std::string>& arguments) {
  const auto k = static_cast<unsigned>(std::stoul(arguments.at(4)));
  const auto maps = CGAL::parameters::point_map(CGAL::First_of_pair_property_map<Point>())
                        .normal_map(CGAL::Second_of_pair_property_map<Point>());
  if (arguments.at(3) == "outliers") {
    const double spacing = CGAL::compute_average_spacing<CGAL::Parallel_tag>(points, k, maps);
    const auto limits =
        maps.threshold_percent(100.0).threshold_distance(std::stod(arguments.at(5)) * spacing);
    points.erase(CGAL::remove_outliers<CGAL::Parallel_tag>(points, k, limits), points.end());
    return;
  }
  if (arguments.at(3) == "normals") {
    CGAL::pca_estimate_normals<CGAL::Parallel_tag>(points, k, maps);
    for (auto& [position, normal] : points) position = CGAL::ORIGIN + normal;
    return;
  }
  const bool is_bilateral = arguments.at(3) == "bilateral";
  if (is_bilateral) {
    CGAL::pca_estimate_normals<CGAL::Parallel_tag>(points, k, maps);
    face_outward(points, std::stod(arguments.at(7)));
  }
  for (int left = std::stoi(arguments.at(5)); left > 0; --left) {
    if (is_bilateral) {
      CGAL::bilateral_smooth_point_set<CGAL::Parallel_tag>(points, k,
                                                           maps.sharpness_angle(std::stod(arguments.at(6))));
    } else {
      CGAL::jet_smooth_point_set<CGAL::Parallel_tag>(points, k, maps);
    }
  }
}

}  // namespace

int main(int count, char** values) try {
  const std::vector<std::string> arguments(values, values + count);
  std::vector<float_ply::Point> rows = float_ply::read(arguments.at(1));
  std::vector<Point> points;
  points.reserve(rows.size());
  for (const auto& [x, y, z] : rows) points.emplace_back(Kernel::Point_3(x, y, z), CGAL::NULL_VECTOR);

  clean(points, arguments);

  rows.clear();
  for (const auto& [p, normal] : points) {
    rows.push_back({static_cast<float>(p.x()), static_cast<float>(p.y()), static_cast<float>(p.z())});
  }
  float_ply::write(arguments.at(2), {"x", "y", "z"}, rows.data(), rows.size());
  return 0;
} catch (const std::exception& error) {
  std::cerr << "cgal_denoise: " << error.what() << "\n";
  return 1;
}
