#include "stream/synthetic/generate.h"

#include <tbb/parallel_for.h>
#include <tbb/parallel_invoke.h>

#include <algorithm>
#include <array>
#include <functional>

#include "core/base/scalar.h"
#include "pointsweep/error.h"
#include "stream/formats/sinks.h"
#include "stream/synthetic/airborne.h"

namespace pointsweep {
namespace {

using synthetic::AirborneScan;

constexpr SyntheticScan::Shape airborne{
    "airborne",
    "a simulated flight over hills, houses, woods and a power line, with strays and true classes"};

/// A scan as numbered pieces that any thread can make.
struct Pieces {
  OutputHeader header;
  std::size_t most_rows = 0;
  std::function<std::size_t(std::uint64_t piece, std::byte* rows)> make;
};

Pieces airborne_pieces(const ScanRequest& request) {
  if (request.count > AirborneScan::most_points)
    throw UsageError("an airborne scan of more than 1e13 points would leave its map; ask for fewer");
  const AirborneScan scan(request.count, request.seed, request.noise,
                          request.strays.value_or(AirborneScan::usual_strays));
  return {{AirborneScan::schema(), {.crs = AirborneScan::crs()}, request.count},
          scan.most_piece_rows(),
          [scan](std::uint64_t piece, std::byte* rows) { return scan.scan(piece, rows); }};
}

Pieces plain_pieces(const ScanRequest& request) {
  static constexpr std::size_t piece_rows = 8192;
  const SyntheticScan scan(request.shape, request.seed, request.noise, request.strays.value_or(0));
  const bool doubles = scan.needs_doubles();
  OutputHeader header{.count = request.count};
  for (const char* axis : {"x", "y", "z"})
    header.schema.add({axis, doubles ? ScalarType::float64 : ScalarType::float32});
  return {header, piece_rows, [scan, doubles, count = request.count](std::uint64_t piece, std::byte* rows) {
            const std::uint64_t first = std::min(count, piece * piece_rows);
            const std::size_t size = std::min<std::uint64_t>(piece_rows, count - first);
            for (std::size_t i = 0; i < size; ++i) {
              const Vec3 p = scan.point(first + i);
              doubles ? store(rows + i * sizeof(Vec3), p) : store(rows + i * sizeof(Vec3f), narrow(p));
            }
            return size;
          }};
}

/// Hands over the rows in order, making the next pieces while some are consumed.
void produce(const Pieces& pieces, Runtime& runtime,
             const std::function<void(std::span<const std::byte>)>& consume) {
  constexpr std::size_t at_once = 16;
  const std::size_t row_bytes = pieces.header.schema.row_bytes();
  const std::size_t slot_bytes = pieces.most_rows * row_bytes;
  Buffer<std::byte> slots(2 * at_once * slot_bytes, runtime.charge("the generated points"));
  std::array<std::size_t, 2 * at_once> counts{};
  std::uint64_t left = pieces.header.count;
  const auto make = [&](std::uint64_t piece) {
    const std::size_t slot = piece % counts.size();
    counts[slot] = pieces.make(piece, &slots[slot * slot_bytes]);
  };
  const auto hand_over = [&](std::uint64_t start) {
    for (std::uint64_t piece = start; piece < start + at_once && left > 0; ++piece) {
      const std::size_t slot = piece % counts.size();
      const std::size_t count = std::min<std::uint64_t>(counts[slot], left);
      consume(std::span(slots).subspan(slot * slot_bytes, count * row_bytes));
      runtime.monitor.advance(count);
      left -= count;
    }
  };
  tbb::parallel_for(std::uint64_t{0}, std::uint64_t{at_once}, make);
  std::uint64_t first = 0;
  while (left > 0) {
    tbb::parallel_invoke([&] { tbb::parallel_for(first + at_once, first + 2 * at_once, make); },
                         [&] { hand_over(first); });
    first += at_once;
  }
}

Box measure(const Pieces& pieces, Runtime& runtime) {
  runtime.monitor.begin_phase("measure", pieces.header.count);
  const Schema& schema = pieces.header.schema;
  const std::vector<Field>& fields = schema.fields();
  Box box;
  produce(pieces, runtime, [&](std::span<const std::byte> rows) {
    for (std::size_t at = 0; at < rows.size(); at += schema.row_bytes())
      box.add(Vec3{fields[0].get(&rows[at]), fields[1].get(&rows[at]), fields[2].get(&rows[at])});
  });
  return box;
}

}  // namespace

std::vector<SyntheticScan::Shape> generated_shapes() {
  std::vector<SyntheticScan::Shape> shapes{airborne};
  for (const SyntheticScan::Shape& shape : SyntheticScan::shapes()) shapes.push_back(shape);
  return shapes;
}

void generate(const ScanRequest& request, const Files& files, Runtime& runtime) {
  const FileType type = output_type(files.output, files.write);
  Pieces pieces = request.shape == airborne.name ? airborne_pieces(request) : plain_pieces(request);
  pieces.header.bounds = [&] { return measure(pieces, runtime); };
  OutputFile file(files.output, &runtime.monitor);
  const auto writer = open_writer(file, type, pieces.header, files.write, runtime);
  runtime.monitor.begin_phase("generate", request.count);
  produce(pieces, runtime, [&](std::span<const std::byte> rows) { writer->write(rows); });
  writer->finish();
  file.commit();
  runtime.monitor.report().points_out = request.count;
}

}  // namespace pointsweep
