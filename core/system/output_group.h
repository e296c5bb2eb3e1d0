#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include "core/system/output_file.h"

namespace pointsweep {

/// Output files that take their places together, after all are written. They wait without a name until
/// they fill a share of the open file limit, and are then moved to a temporary folder.
class OutputGroup {
 public:
  OutputGroup();

  /// Takes a file that has all its bytes.
  void add(OutputFile file);
  /// If one file cannot take its place, those before it are put back as they were.
  void commit();

 private:
  struct Parked {
    std::string path;
    std::string target;
    bool exchanged = false;  ///< The old file is at `path` now.
    bool is_new = false;     ///< The target did not exist.
  };

  void park_all();
  void park(OutputFile& file);
  static void place(Parked& file);
  static void take_back(const Parked& file) noexcept;

  std::size_t most_open_;
  std::vector<OutputFile> open_;
  std::vector<Parked> parked_;
  std::map<std::string, Temporary> waiting_rooms_;  // By the targets' folder, which links can vary.
};

}  // namespace pointsweep
