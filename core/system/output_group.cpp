#include "core/system/output_group.h"

#include <algorithm>
#include <utility>

#include "core/system/machine.h"
#include "core/system/paths.h"
#include "core/system/system_calls.h"

namespace pointsweep {

OutputGroup::OutputGroup() : most_open_(std::min<std::uint64_t>(open_file_limit() / 8, 1024)) {}

void OutputGroup::add(OutputFile file) {
  if (file.target().empty()) return;
  file.start_sync();
  if (open_.size() >= most_open_) park_all();
  open_.push_back(std::move(file));
}

// Files that are synced together share one commit of the file system's journal.
void OutputGroup::park_all() {
  for (OutputFile& file : open_) file.sync();
  for (OutputFile& file : open_) park(file);
  open_.clear();
}

void OutputGroup::park(OutputFile& file) {
  const std::string folder = folder_of(file.target());
  auto room = waiting_rooms_.find(folder);
  if (room == waiting_rooms_.end()) room = waiting_rooms_.emplace(folder, Temporary::subfolder(folder)).first;
  parked_.push_back({join_path(room->second.path(), std::to_string(parked_.size())), file.target()});
  file.commit_as(parked_.back().path);
}

void OutputGroup::place(Parked& file) {
  const PathKind old = examine(file.target).kind;
  file.is_new = old == PathKind::missing;
  if (old == PathKind::file) {
    file.exchanged = call(&SystemCalls::exchange, file.path.c_str(), file.target.c_str()) == 0;
    if (file.exchanged) return;
    if (errno != EINVAL && errno != ENOSYS && errno != EOPNOTSUPP) fail_call("replace", file.target);
  }
  if (call(&SystemCalls::rename, file.path.c_str(), file.target.c_str()) != 0)
    fail_call("replace", file.target);
}

void OutputGroup::take_back(const Parked& file) noexcept {
  if (file.exchanged) call(&SystemCalls::rename, file.path.c_str(), file.target.c_str());
  if (file.is_new) call(&SystemCalls::remove, file.target.c_str());
}

void OutputGroup::commit() {
  park_all();
  std::size_t placed = 0;
  try {
    for (; placed < parked_.size(); ++placed) place(parked_[placed]);
    for (const auto& room : waiting_rooms_) sync_folder(room.first);
  } catch (...) {
    while (placed > 0) take_back(parked_[--placed]);
    throw;
  }
  waiting_rooms_.clear();
}

}  // namespace pointsweep
