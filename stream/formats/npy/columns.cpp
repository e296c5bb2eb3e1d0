#include "stream/formats/npy/columns.h"

#include <fmt/format.h>

#include <algorithm>
#include <span>

#include "core/base/words.h"
#include "pointsweep/error.h"
#include "stream/formats/common/limits.h"

namespace pointsweep::npy {
namespace {

std::string part_name(const Member& member, std::size_t part) {
  if (member.count == 1 || member.name.empty()) return member.name;
  const std::string name = lower_case(member.name);
  if (member.count == 3 && is_among(name, "xyz position positions pos point points coords vertices"))
    return {"xyz"[part]};
  if (member.count == 3 && is_among(name, "normal normals")) return {'n', "xyz"[part]};
  if ((member.count == 3 || member.count == 4) && is_among(name, "rgb rgba color colors colour colours"))
    return std::string(words_of("red green blue alpha")[part]);
  return fmt::format("{}_{}", member.name, part);
}

}  // namespace

Array array_of(const Header& header, const std::string& file) {
  const auto fail = [&](std::string_view problem) {
    throw InputError(
        fmt::format("{}: the array has the shape ({}), {}", file, fmt::join(header.shape, ", "), problem));
  };
  std::span<const std::uint64_t> shape = header.shape;
  std::vector<Member> members = header.members;
  if (header.is_plain) {
    if (shape.size() == 2 && shape[0] >= 3 && shape[0] <= 4 && shape[1] > 16)
      fail("so it seems to have a column for each point; save its transpose");
    if (shape.size() < 2 || shape.back() < 3 || members[0].type.is_text() || members[0].type.kind == 'V')
      fail("but points need rows of 3 numbers or more; save an array of N x 3");
    members[0].count = shape.back();
    shape = shape.first(shape.size() - 1);
  }
  if (shape.empty() || shape.size() > 2 || (shape.size() == 2 && header.is_fortran_order))
    fail("which is neither a list of points nor an image in C's order; reshape it to a row for each point");
  Array array{.rows = shape[0], .is_by_columns = header.is_plain && header.is_fortran_order};
  if (shape.size() == 2) {
    if (std::max(shape[0], shape[1]) >> 32 != 0) fail("which no file has room for; save it again");
    array.rows *= shape[1];
    if (shape[0] > 1 && shape[1] > 0) array.grid = Grid{shape[1], shape[0]};
  }
  for (const Member& member : members) {
    if (member.count > limits::columns - array.columns.size())
      fail(fmt::format("and more columns than the limit of {}; save fewer, with a row for each point",
                       limits::columns));
    for (std::size_t part = 0; part < member.count; ++part) {
      if (member.type.kind != 'V')
        array.columns.push_back({part_name(member, part), member.type, array.record_bytes});
      array.record_bytes += member.type.bytes;
    }
    if (array.record_bytes > mebibyte)
      fail("and its records are longer than the limit of 1 MiB; save fewer fields");
  }
  return array;
}

}  // namespace pointsweep::npy
