#include <tbb/parallel_for.h>
#include <tbb/parallel_invoke.h>

#include "core/base/scalar.h"
#include "stream/formats/sinks.h"
#include "stream/synthetic/synthetic.h"
#include "tools/cli/settings.h"

namespace pointsweep::cli {
namespace {

using RowConsumer = std::function<void(std::span<const std::byte>)>;

/// Hands over the rows in order, making the next block while one is consumed.
void produce(const SyntheticScan& scan, const OutputHeader& header, Runtime& runtime,
             const RowConsumer& consume) {
  constexpr std::uint64_t block = 1 << 17;
  const std::size_t row_bytes = header.schema.row_bytes();
  const bool doubles = scan.needs_doubles();
  Buffer<std::byte> ready(runtime.charge("the generated points"));
  Buffer<std::byte> next(runtime.charge("the generated points"));
  std::uint64_t first = 0;
  const auto fill = [&](const tbb::blocked_range<std::size_t>& rows) {
    for (std::size_t i = rows.begin(); i < rows.end(); ++i) {
      const Vec3 p = scan.point(first + i);
      doubles ? store(&next[i * row_bytes], p) : store(&next[i * row_bytes], narrow(p));
    }
  };
  do {
    const std::uint64_t count = std::min(block, header.count - first);
    next.resize(count * row_bytes);
    tbb::parallel_invoke([&] { tbb::parallel_for(tbb::blocked_range<std::size_t>(0, count, 1024), fill); },
                         [&] {
                           if (!ready.empty()) consume(ready);
                         });
    runtime.monitor.advance(ready.size() / row_bytes);
    std::swap(ready, next);
    first += count;
  } while (!ready.empty());
}

Box measure(const SyntheticScan& scan, const OutputHeader& header, Runtime& runtime) {
  runtime.monitor.begin_phase("measure", header.count);
  Box box;
  const bool doubles = scan.needs_doubles();
  produce(scan, header, runtime, [&](std::span<const std::byte> rows) {
    for (std::size_t at = 0; at < rows.size(); at += header.schema.row_bytes()) {
      box.add(doubles ? load<Vec3>(&rows[at]) : widen(load<Vec3f>(&rows[at])));
    }
  });
  return box;
}

}  // namespace

void generate_command(const Arguments& arguments) {
  const std::string& count_text = arguments.operands()[1];
  const auto count = parse_count(count_text);
  if (!count) throw UsageError("COUNT is a whole number such as 50000 or 1e7, not '" + count_text + "'");
  const SyntheticScan scan(arguments.operands()[0], arguments.integer("seed", 0, UINT64_MAX).value_or(0),
                           arguments.number("noise", 0, 1e30).value_or(0),
                           arguments.number("strays", 0, 1).value_or(0));
  const Files files = files_of(arguments);
  const FileType type = output_type(files.output, files.write);
  with_resources(arguments, [&](Runtime& runtime) {
    OutputHeader header{.count = *count};
    for (const char* axis : {"x", "y", "z"})
      header.schema.add({axis, scan.needs_doubles() ? ScalarType::float64 : ScalarType::float32});
    header.bounds = [&] { return measure(scan, header, runtime); };
    OutputFile file(files.output, &runtime.monitor);
    const auto writer = open_writer(file, type, header, files.write, runtime);
    runtime.monitor.begin_phase("generate", header.count);
    produce(scan, header, runtime, [&](std::span<const std::byte> rows) { writer->write(rows); });
    writer->finish();
    file.commit();
  });
}

}  // namespace pointsweep::cli
