#include "operators/normals/orientation/trajectory_file.h"

#include <optional>
#include <string_view>

#include "core/base/words.h"
#include "core/tables/headings.h"
#include "core/tables/read_table.h"

namespace pointsweep::orientation {
namespace {

constexpr std::string_view longitude = "longitude lon long lng";
constexpr std::string_view latitude = "latitude lat";

text::WantedColumn axis_or(std::size_t axis, std::string_view synonyms) {
  text::WantedColumn column = text::wanted_axis(axis);
  column.synonyms.append(" ").append(synonyms);
  return column;
}

text::Subject pose_subject() {
  return {.row = "pose",
          .wanted = {{"gps_time", "time timestamp t gpsseconds gpssow sow tow seconds"},
                     axis_or(0, longitude),
                     axis_or(1, latitude),
                     axis_or(2, "alt hell ellheight ellipsoidheight ellipsoidalheight")},
          .remedy = "write one pose a line as \"time x y z\", or name the columns so in a header"};
}

bool is_in_degrees(std::string_view heading) {
  const std::string stem = text::stem(heading);
  return is_among(stem, longitude) || is_among(stem, latitude) ||
         lower_case(heading).find("deg") != std::string::npos ||
         heading.find('\xb0') != std::string_view::npos;
}

}  // namespace

void read_poses(const std::string& path, Runtime& runtime,
                const std::function<void(std::span<Pose>, PoseUnits)>& consume) {
  constexpr std::size_t block_poses = 2048;
  Buffer<Pose> poses(runtime.charge(purpose));
  std::optional<PoseUnits> units;
  text::read_table(path, pose_subject(), runtime, [&](const text::TableRow& row) {
    if (!units) {
      const bool has_degrees = is_in_degrees(row.headings[1]) || is_in_degrees(row.headings[2]);
      units = has_degrees ? PoseUnits::degrees : PoseUnits::unstated;
    }
    poses.push_back({row.numbers[0], {row.numbers[1], row.numbers[2], row.numbers[3]}});
    if (poses.size() < block_poses) return;
    consume(poses, *units);
    poses.clear();
  });
  consume(poses, units.value());
}

}  // namespace pointsweep::orientation
