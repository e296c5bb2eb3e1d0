#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "pointsweep/format_options.h"
#include "pointsweep/report.h"
#include "pointsweep/split_rule.h"
#include "pointsweep/step.h"

namespace pointsweep {

enum class EngineKind : std::uint8_t { stream, kdtree };
enum class Axis : std::uint8_t { x, y, z, automatic };
enum class Order : std::uint8_t { input, sweep };

/// How a run is carried out. Only `order` can change its result.
struct Settings {
  /// The cap on resident memory, in bytes: 64 MiB or more. The caller's own memory comes on top. If
  /// empty, the sweep takes a default that suits the machine, and the kd-tree takes what it needs.
  std::optional<std::uint64_t> memory;
  unsigned threads = 0;  ///< 0: the cores that the process may use.
  EngineKind engine = EngineKind::stream;
  SplitRule split = SplitRule::closest_to_middle;  ///< For the kd-tree engine.
  Axis axis = Axis::automatic;
  Order order = Order::input;
  std::string scratch;  ///< A folder. Empty: beside the output, or else the current folder.
  Observer* observer = nullptr;
};

/// The files of a run. "-" is standard input or output.
struct Files {
  std::vector<std::string> inputs;  ///< Files or folders, taken as one cloud.
  std::string output;               ///< A file; or a folder, ending in "/", for one output per input.
  ReadOptions read;
  WriteOptions write;
  bool skip_bad = false;          ///< With an output folder: leave out unreadable inputs.
  std::vector<std::string> keep;  ///< If there are any, the output has these columns only, besides x y z.
  std::vector<std::string> drop;  ///< Columns that the output does not get.
  double tile = 0;                ///< With an output folder: the side of the squares that each get a file.
};

/// Points in memory, as rows.
struct Table {
  Schema schema;
  std::vector<std::byte> rows;

  /// A table with the fields `x y z`, as doubles or as floats.
  static Table of(std::span<const Vec3> points);
  static Table of(std::span<const Vec3f> points);

  std::size_t size() const { return schema.row_bytes() == 0 ? 0 : rows.size() / schema.row_bytes(); }
  /// The values of one field, or of three; a UsageError if there is no such field.
  std::vector<double> values(std::string_view name) const;
  std::vector<Vec3> vectors(std::string_view x, std::string_view y, std::string_view z) const;
  std::vector<Vec3> positions() const { return vectors("x", "y", "z"); }
  std::vector<Vec3> normals() const { return vectors("nx", "ny", "nz"); }
};

/// Runs a chain from files to files. Throws an `Error`, and then leaves no output behind. `report`
/// is filled in either case.
void run(const Files& files, const Chain& chain, const Settings& settings, Report& report);

/// Runs a chain on the caller's points.
Table run(const Table& points, const Chain& chain, const Settings& settings, Report& report);

/// Writes each point's `k` nearest other points to `files.output` as a NumPy array of int64, a row a
/// point, nearest first, with -1 where there is none.
void write_neighbors(const Files& files, const Neighborhood& neighborhood, const Settings& settings,
                     Report& report);
/// The same among the points for which the expression `where` holds. The rows of the others are all -1.
void write_neighbors(const Files& files, const Neighborhood& neighborhood, std::string_view where,
                     const Settings& settings, Report& report);

}  // namespace pointsweep
