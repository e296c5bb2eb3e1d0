#include <string>
#include <vector>

#include "pointsweep/error.h"
#include "stream/formats/common/skipping.h"
#include "stream/formats/las/las.h"
#include "tests/fuzz/target.h"
#include "tests/fuzz/workshop.h"

namespace pointsweep::fuzz {
namespace {

/// Whatever the hierarchy of COPC says, each point is either skipped or read.
bool exercise_hierarchy(std::string_view bytes) try {
  Workshop shop;
  File file = File::scratch(shop.runtime.scratch_folder);
  file.write_at(0, std::as_bytes(std::span(bytes)));
  const auto source = open_source(std::move(file), "input", shop.runtime.monitor);
  const ReadOptions options;
  const auto reader = copc_format.open_reader(*source, options, shop.runtime);
  std::uint64_t left = reader->count().value();
  left -= dynamic_cast<Skipping&>(*reader).skip_outside([](const Box& box) { return box.hi.x > 5; }).points;
  ensure(reader->count() == left, "the count is not that of the points that are left");
  std::vector<std::byte> rows(500 * reader->schema().row_bytes());
  for (int blocks = 0; blocks < 20; ++blocks) {
    const std::size_t count = reader->read(rows);
    ensure(count <= left && (count == 0) == (left == 0), "the rows are not as many as were counted");
    left -= count;
  }
  return true;
} catch (const InputError&) {
  return false;
}

const Target hierarchy_target("hierarchy", exercise_hierarchy);

}  // namespace
}  // namespace pointsweep::fuzz
