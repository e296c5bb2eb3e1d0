#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "pointsweep/align.h"
#include "pointsweep/raster.h"
#include "pointsweep/run.h"

// Points in memory, as columns. Arrays that go in are read where they lie, and must not change meanwhile.
// Those that come out are the caller's memory, on top of the budget.

namespace pointsweep {

/// One value for each point, at any alignment.
struct Array {
  std::string name;  ///< In any spelling that the readers accept. Results have the common names.
  ScalarType type = ScalarType::float64;
  const std::byte* data = nullptr;
  std::ptrdiff_t stride = 0;  ///< Bytes from one value to the next. In a result the values are adjacent.
  /// Set for a column of names or codes. Its values are then `uint32` positions in this list.
  std::optional<std::vector<std::string>> texts;
  std::shared_ptr<void> owner;  ///< Keeps `data` alive. May be null in an argument.
};

struct Arrays {
  std::size_t size = 0;
  /// With `x`, `y` and `z`. A field that its file stores with a scale comes as doubles.
  std::vector<Array> columns;
  std::string crs;  ///< WKT in a result; as `ReadOptions::crs` in an argument. Empty if there is none.
  /// All else that the file said, such as its scales, its LAS records and its faces, in a form that only this
  /// library reads. It may be stored, sent to another process, or empty.
  std::string header;
  /// Clear it when points are removed or reordered, since faces, a grid and stations go by their numbers.
  bool keeps_numbers = true;
};

/// Of `Files`, only `inputs` and `read` count.
using Source = std::variant<Files, Arrays>;

/// The columns of a result; see `Files`.
struct WantedColumns {
  std::vector<std::string> keep;
  std::vector<std::string> drop;
};

/// The points for which the expression `where` holds; all if it is empty.
Arrays read_arrays(const Source& source, const std::string& where, const WantedColumns& columns,
                   const Settings& settings, Report& report);

/// The same, `points` at a time, as they are decoded. The last chunk of each file may be shorter, and none is
/// empty. Each has the columns and the header of its own file. `take` is called for one after another.
void read_chunks(const Files& files, std::size_t points, const std::string& where,
                 const WantedColumns& columns, const std::function<void(Arrays)>& take,
                 const Settings& settings, Report& report);

/// Runs a chain. Writing the result gives the file that `run` writes.
Arrays process(const Source& source, const Chain& chain, const WantedColumns& columns,
               const Settings& settings, Report& report);

/// Throws an `Error`, and then leaves no output behind.
void write_arrays(const Arrays& points, const std::string& output, const WriteOptions& options,
                  const Settings& settings, Report& report);

struct NeighborOptions {
  Neighborhood neighborhood;
  std::string where;  ///< An expression for the points that have neighbours, and are neighbours.
  /// If set, neighbours are found for these places instead. One that lies on a point finds that point too.
  std::optional<Source> queries;
};

/// `k` values for each of `size` points, nearest first.
struct NeighborArrays {
  std::size_t size = 0;
  Array indices;    ///< `int64`; -1 where there is no neighbour.
  Array distances;  ///< `float64`; infinite there.
};

NeighborArrays find_neighbors(const Source& source, const NeighborOptions& options, const Settings& settings,
                              Report& report);

/// As in align.h, but each of the sources says how it is read.
Alignment align(const Source& moving, const Source& fixed, const AlignOptions& options,
                const Settings& settings, Report& report);

/// As in raster.h. `format` is "tif", "png", or empty to go by the extension.
void write_raster(const Source& source, const std::string& path, const std::string& format,
                  const RasterOptions& options, const Settings& settings, Report& report);

}  // namespace pointsweep
