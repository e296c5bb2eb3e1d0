#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/system/output_file.h"

namespace pointsweep {

/// Output files that take their places together, after all are written. They wait without a name until
/// they fill a share of the open file limit, and are then moved to a temporary folder. A long list of their
/// names waits on disk too.
class OutputGroup {
 public:
  OutputGroup();

  /// Takes a file that has all its bytes.
  void add(OutputFile file);
  /// If one file cannot take its place, those before it are put back as they were.
  void commit();

 private:
  struct Parked {
    std::size_t number;
    std::string path;
    std::string target;
  };

  void park_all();
  void park(OutputFile& file);
  std::string parking_place(std::size_t number, const std::string& target);
  void for_each_parked(const std::function<void(const Parked&)>& visit);
  void place(const Parked& file);
  void take_back(const Parked& file) const noexcept;

  std::size_t most_open_;
  std::vector<OutputFile> open_;
  std::string targets_;  // Of the parked files, each ending in a zero; after those in `earlier_targets_`.
  std::optional<File> earlier_targets_;
  std::uint64_t earlier_bytes_ = 0;
  std::vector<bool> exchanged_;  // By parked file: the old one is in its parking place now.
  std::vector<bool> is_new_;     // It is in place, and there was none before.
  std::map<std::string, Temporary> waiting_rooms_;  // By the targets' folder, which links can vary.
};

}  // namespace pointsweep
