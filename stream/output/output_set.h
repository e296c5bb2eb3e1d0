#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "pointsweep/run.h"
#include "stream/crs/cloud_crs.h"
#include "stream/input/input_set.h"

namespace pointsweep {

/// Whether `output` asks for one file per input: it ends in "/", or is a folder already.
bool is_output_folder(const std::string& output);

struct Destination {
  std::string path;
  FileType type;
};

/// Where the points of an input of the type `own` go. For tiles the path is only their extensions.
Destination destination_for(const std::string& input, const FileType& own, const Files& files);

/// Where scratch goes by default: beside the output, or into the current folder if that is a pipe or
/// a device, or if `output` is empty.
std::string default_scratch_folder(const std::string& output);

/// An output of one file: that of a merge, or that of the only input in a folder.
struct LoneOutput {
  Destination to;
  OutputHeader header;  ///< Its schema may differ from that of the rows, which must outlive it.
};

/// What `OutputSet::write` would make of these rows, with its warnings and refusals.
LoneOutput lone_output(const Files& files, const InputSet& inputs, const RowStream& rows,
                       const CloudCrs& place, Monitor& monitor);

/// The output of a run: one file, or a folder with one file per input or per tile.
class OutputSet {
 public:
  /// Checks the path and the format, and makes the folder. The runtime outlives the set.
  OutputSet(const Files& files, Runtime& runtime);
  /// Leaves nothing behind unless `write` has returned.
  ~OutputSet();

  /// The first input row of each part that `write` wants: one per input, or one in all for a file or tiles.
  std::span<const std::uint64_t> part_starts(const InputSet& inputs) const;
  /// The folder whose disk will hold the output; empty for a pipe or a device.
  std::string disk_folder() const;

  /// Drains `rows`, verifies that the inputs are unchanged, and puts all files in place.
  void write(const InputSet& inputs, RowStream& rows, const CloudCrs& place);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace pointsweep
