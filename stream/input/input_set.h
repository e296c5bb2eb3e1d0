#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/engine/cropping.h"
#include "pointsweep/run.h"
#include "stream/formats/registry.h"
#include "stream/input/rows.h"

namespace pointsweep {

/// Files, folders and pipes as one sequence of rows, in a schema that holds every input's values.
/// Rows that lie ready in a regular file are read in place; all others are decoded once, into a spool.
class InputSet final : public RowSource {
 public:
  /// Called once, as soon as the count is known: before any point is read if the headers tell it, or
  /// else after all are. `spooled_bytes` is the scratch that reading has yet to take.
  using SizeCheck = std::function<void(const Schema&, std::uint64_t count, std::uint64_t spooled_bytes)>;

  /// The runtime outlives the set. Points that their file tells to be outside `region` may be left unread,
  /// and are then no rows; an input that has no others is an empty part.
  InputSet(const Files& files, Runtime& runtime, const SizeCheck& check = {}, Region region = {});
  ~InputSet() override;

  const Schema& schema() const override;
  std::span<const Station> stations() const override;
  std::span<const FileStart> files() const override;
  Crs crs() const override { return metadata().crs; }
  std::uint64_t size() const override;
  void read(std::uint64_t first, std::span<std::byte> into) const override;
  void consume(std::uint64_t first, std::uint64_t count) override;

  std::uint64_t unread_points() const;
  /// Of all inputs together.
  const Metadata& metadata() const;
  /// What a single file of all inputs leaves out or makes up, in words for warnings.
  std::vector<std::string> merge_remarks() const;
  /// An InputError if a file is no longer what it was when it was opened.
  void verify_unchanged() const;

  /// The first row of each input that was not skipped.
  std::span<const std::uint64_t> part_starts() const;
  const std::string& part_path(std::size_t part) const;
  FileType part_type(std::size_t part) const;
  Schema part_schema(std::size_t part) const;
  /// May read the input again: the headers of thousands of files are not kept in memory.
  Metadata part_metadata(std::size_t part) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace pointsweep
