#include "core/tables/subject.h"

#include <algorithm>
#include <array>

#include "core/base/words.h"

namespace pointsweep::text {

const WantedColumn* Subject::find(std::string_view name) const {
  const auto found = std::ranges::find(wanted, name, &WantedColumn::name);
  return found == wanted.end() ? nullptr : &*found;
}

std::string Subject::missing(std::span<const std::string> names) const {
  std::vector<std::string> lacking;
  for (const WantedColumn& column : wanted) {
    if (std::ranges::find(names, column.name) == names.end()) lacking.push_back(column.name);
  }
  return listed(lacking);
}

WantedColumn wanted_axis(std::size_t axis) {
  constexpr std::array synonyms{
      "xcoord xcoordinate coordx posx positionx pointx points0 easting east e",
      "ycoord ycoordinate coordy posy positiony pointy points1 northing north n",
      "zcoord zcoordinate coordz posz positionz pointz points2 elevation elev height altitude h"};
  return {std::string(1, "xyz"[axis]), synonyms.at(axis)};
}

Subject point_subject(Convention convention) {
  return {.row = "point",
          .wanted = {wanted_axis(0), wanted_axis(1), wanted_axis(2)},
          .remedy = "name the columns with --columns, such as --columns name,x,y,z,code (_ leaves one out)",
          .convention = convention};
}

}  // namespace pointsweep::text
