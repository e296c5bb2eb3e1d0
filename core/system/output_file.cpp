#include "core/system/output_file.h"

#include <fmt/core.h>
#include <unistd.h>

#include <array>

#include "core/system/memory.h"
#include "core/system/paths.h"
#include "core/system/places.h"
#include "core/system/system_calls.h"
#include "pointsweep/error.h"

namespace pointsweep {
namespace {

/// The disk is asked to take the output in pieces of this size, while the next ones are computed.
constexpr std::uint64_t flush_bytes = 4 * mebibyte;
/// Older pieces leave the page cache. Their pages are reused, which is faster than taking new ones, and
/// scratch is not crowded out.
constexpr std::uint64_t cached_bytes = 16 * flush_bytes;

bool names_descriptor(std::string_view path) {
  return path == "-" || path == "/dev/stdout" || path == "/dev/stderr" || path.starts_with("/dev/fd/") ||
         path.starts_with("/proc/self/fd/");
}

}  // namespace

std::string output_target(const std::string& path) {
  if (names_descriptor(path) || examine(path).kind == PathKind::other) return {};
  return follow_links(path);
}

OutputFile::OutputFile(const std::string& path, Monitor* monitor, Leftovers leftovers)
    : monitor_(monitor), target_(output_target(path)) {
  if (path.empty()) throw UsageError("the output has no name; give one with -o");
  if (target_.empty()) {
    file_ = File::open_stream(path, monitor);
    return;
  }
  if (examine(folder_of(target_)).kind != PathKind::folder) {
    throw UsageError(
        fmt::format("cannot write {}: there is no folder {}; create it first", path, folder_of(target_)));
  }
  if (leftovers == Leftovers::remove) remove_leftovers(folder_of(target_));
  create();
}

void OutputFile::create() {
  const PathStatus old = examine(target_);
  if (old.kind == PathKind::folder)
    throw UsageError(fmt::format("cannot write {}: it is a folder; name a file", target_));
  if (old.kind == PathKind::file) require_replaceable(target_);
  if (can_link_unnamed()) file_ = File::unnamed(folder_of(target_), target_, 0666);
  if (!file_) file_ = temporary_.emplace(Temporary::file(folder_of(target_), target_)).open();
  if (old.kind != PathKind::file) return;
  // As far as this user and this file system allow, the new file is shared as the old one was.
  if (call(&SystemCalls::fchown, file_->descriptor(), old.user, old.group) != 0)
    call(&SystemCalls::fchown, file_->descriptor(), static_cast<uid_t>(-1), old.group);
  if (call(&SystemCalls::fchmod, file_->descriptor(), old.permissions) != 0 && errno == EIO)
    fail_call("create", target_);
}

void OutputFile::flush(std::uint64_t offset, std::uint64_t bytes, unsigned flags) {
  // A write error that this call reports is not reported again by fsync.
  if (call(&SystemCalls::sync_file_range, file_->descriptor(), static_cast<off64_t>(offset),
           static_cast<off64_t>(bytes), flags) != 0 &&
      (errno == EIO || errno == ENOSPC || errno == EDQUOT)) {
    fail_call("write", name());
  }
}

void OutputFile::write(std::span<const std::byte> bytes) {
  file_->write(bytes);
  written_ += bytes.size();
  const std::uint64_t ready = written_ / flush_bytes * flush_bytes;
  if (target_.empty() || ready == flushing_) return;
  flush(flushing_, ready - flushing_, SYNC_FILE_RANGE_WRITE);
  flushing_ = ready;
  if (!early_sync_ && flushing_ >= 2 * flush_bytes) early_sync_ = std::make_unique<EarlySync>(*file_);
  if (early_sync_) early_sync_->request();
  while (flushed_ + cached_bytes < flushing_) {
    wait_for_piece();
    file_->forget(flushed_ - flush_bytes, flush_bytes);
  }
}

// Waiting piece by piece keeps the run cancellable, which one long fsync would not.
void OutputFile::wait_for_piece() {
  flush(std::exchange(flushed_, flushed_ + flush_bytes), flush_bytes, SYNC_FILE_RANGE_WAIT_BEFORE);
  if (monitor_ != nullptr) monitor_->advance(0);
}

void OutputFile::overwrite(std::uint64_t offset, std::span<const std::byte> bytes) {
  ensure(!target_.empty() && offset + bytes.size() <= written_, "an overwrite lies outside the output");
  file_->write_at(offset, bytes);
}

void OutputFile::start_sync() {
  flush(flushing_, 0, SYNC_FILE_RANGE_WRITE);
}

void OutputFile::end_background_sync() {
  if (early_sync_) early_sync_->finish();
}

void OutputFile::sync() {
  if (target_.empty() || synced_) return;
  while (flushed_ < flushing_) wait_for_piece();
  if (early_sync_) early_sync_->finish();
  if (call(&SystemCalls::fsync, file_->descriptor()) != 0 && errno != EINVAL) fail_call("sync", name());
  synced_ = true;
  if (monitor_ != nullptr) monitor_->advance(0);
}

void OutputFile::commit_as(const std::string& path) {
  sync();
  // No call links over an existing file, so that takes a name of our own for an instant.
  if (!temporary_ && !link_unnamed(*file_, path)) temporary_ = Temporary::link(*file_, folder_of(path));
  if (temporary_) temporary_->keep_as(path);
}

// Keeping the old file under a second name would be simpler, but a kill would leave that name behind.
bool OutputFile::take_back(const std::optional<File>& old) const {
  if (!old) return call(&SystemCalls::remove, target_.c_str()) == 0;
  try {
    OutputFile copy(target_, nullptr, Leftovers::ignore);
    std::array<std::byte, 64 * kibibyte> block;
    while (const std::size_t count = old->read_at(copy.written_, block))
      copy.write(std::span(block).first(count));
    copy.commit_as(target_);
    return true;
  } catch (const Error&) {
    return false;
  }
}

void OutputFile::commit() {
  if (target_.empty()) return;
  sync();
  std::optional<File> old;
  const bool replaces = examine(target_).kind == PathKind::file;
  if (replaces && call(&SystemCalls::access, target_.c_str(), R_OK) == 0) old = File::open(target_);
  commit_as(target_);
  try {
    sync_folder(folder_of(target_));
  } catch (const ResourceError& error) {
    if (replaces == old.has_value() && take_back(old)) throw;
    if (monitor_ != nullptr)
      monitor_->warn(fmt::format("{}; {} is complete, but a power cut may undo it", error.what(), target_));
  }
}

}  // namespace pointsweep
