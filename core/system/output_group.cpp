#include "core/system/output_group.h"

#include <algorithm>
#include <utility>

#include "core/system/machine.h"
#include "core/system/memory.h"
#include "core/system/paths.h"
#include "core/system/system_calls.h"
#include "pointsweep/error.h"

namespace pointsweep {
namespace {

constexpr std::size_t list_block_bytes = 64 * kibibyte;
constexpr std::size_t most_syncing = 4;

}  // namespace

OutputGroup::OutputGroup() : most_open_(std::min<std::uint64_t>(open_file_limit() / 8, 1024)) {}

void OutputGroup::add(OutputFile file) {
  if (file.target().empty()) return;
  file.start_sync();
  // Only a few files keep a thread, and the one that is waited for has had time to finish.
  if (open_.size() >= most_syncing) open_[open_.size() - most_syncing].end_background_sync();
  if (open_.size() >= most_open_) park_all();
  open_.push_back(std::move(file));
}

// Files that are synced together share one commit of the file system's journal.
void OutputGroup::park_all() {
  for (OutputFile& file : open_) file.sync();
  for (OutputFile& file : open_) park(file);
  open_.clear();
}

std::string OutputGroup::parking_place(std::size_t number, const std::string& target) {
  const std::string folder = folder_of(target);
  auto room = waiting_rooms_.find(folder);
  if (room == waiting_rooms_.end()) room = waiting_rooms_.emplace(folder, Temporary::subfolder(folder)).first;
  return join_path(room->second.path(), std::to_string(number));
}

void OutputGroup::park(OutputFile& file) {
  file.commit_as(parking_place(is_new_.size(), file.target()));
  exchanged_.push_back(false);
  is_new_.push_back(false);
  targets_.append(file.target()).push_back('\0');
  if (targets_.size() < list_block_bytes) return;
  if (!earlier_targets_) earlier_targets_ = File::scratch(folder_of(file.target()));
  earlier_targets_->write_at(earlier_bytes_, std::as_bytes(std::span(targets_)));
  earlier_bytes_ += targets_.size();
  targets_.clear();
}

void OutputGroup::for_each_parked(const std::function<void(const Parked&)>& visit) {
  std::size_t number = 0;
  std::string target;
  const auto take = [&](std::string_view text) {
    for (const char letter : text) {
      if (letter != '\0') {
        target += letter;
      } else {
        visit({number, parking_place(number, target), target});
        ++number;
        target.clear();
      }
    }
  };
  for (std::uint64_t at = 0; at < earlier_bytes_; at += list_block_bytes) {
    std::string block(std::min<std::uint64_t>(list_block_bytes, earlier_bytes_ - at), '\0');
    if (earlier_targets_->read_at(at, std::as_writable_bytes(std::span(block))) != block.size()) {
      throw ResourceError(earlier_targets_->name() + " is cut short; check the disk");
    }
    take(block);
  }
  take(targets_);
}

void OutputGroup::place(const Parked& file) {
  const PathKind old = examine(file.target).kind;
  if (old == PathKind::file) {
    exchanged_[file.number] = call(&SystemCalls::exchange, file.path.c_str(), file.target.c_str()) == 0;
    if (exchanged_[file.number]) return;
    if (errno != EINVAL && errno != ENOSYS && errno != EOPNOTSUPP) fail_call("replace", file.target);
  }
  if (call(&SystemCalls::rename, file.path.c_str(), file.target.c_str()) != 0)
    fail_call("replace", file.target);
  is_new_[file.number] = old == PathKind::missing;
}

void OutputGroup::take_back(const Parked& file) const noexcept {
  if (exchanged_[file.number]) call(&SystemCalls::rename, file.path.c_str(), file.target.c_str());
  if (is_new_[file.number]) call(&SystemCalls::remove, file.target.c_str());
}

void OutputGroup::commit() {
  park_all();
  try {
    for_each_parked([&](const Parked& file) { place(file); });
    for (const auto& room : waiting_rooms_) sync_folder(room.first);
  } catch (...) {
    for_each_parked([&](const Parked& file) { take_back(file); });
    throw;
  }
  waiting_rooms_.clear();
}

}  // namespace pointsweep
