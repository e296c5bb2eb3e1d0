#include "core/system/file.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <csignal>
#include <system_error>
#include <utility>

#include "core/system/monitor.h"
#include "core/system/system_calls.h"
#include "core/system/temporary.h"
#include "pointsweep/error.h"

namespace pointsweep {
namespace {

constexpr int patience_milliseconds = 50;
constexpr int pipe_bytes = 1 << 20;

/// Repeats `move(done)` until `total` bytes have moved or it returns 0.
template <class Move>
std::size_t transfer(std::size_t total, const char* verb, const std::string& name, Move move) {
  std::size_t done = 0;
  while (done < total) {
    const ssize_t moved = move(done);
    if (moved == 0) break;
    if (moved > 0) {
      done += static_cast<std::size_t>(moved);
    } else if (errno == EPIPE) {
      throw PipeClosed();
    } else if (errno != EAGAIN) {
      fail_call(verb, name);
    }
  }
  return done;
}

template <class Move>
void write_all(std::size_t total, const std::string& name, Move move) {
  if (transfer(total, "write", name, move) == total) return;
  errno = ENOSPC;
  fail_call("write", name);
}

/// Keeps a closed pipe from killing the process, whatever the program does with SIGPIPE.
class PipeSignalGuard {
 public:
  PipeSignalGuard() {
    sigemptyset(&pipe_);
    sigaddset(&pipe_, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &pipe_, &before_);
  }
  ~PipeSignalGuard() {
    const timespec at_once{};
    sigtimedwait(&pipe_, nullptr, &at_once);
    pthread_sigmask(SIG_SETMASK, &before_, nullptr);
  }

 private:
  sigset_t pipe_{};
  sigset_t before_{};
};

struct stat status_of(const File& file) {
  struct stat status {};
  if (call(&SystemCalls::fstat, file.descriptor(), &status) != 0) fail_call("examine", file.name());
  return status;
}

File copy_descriptor(int descriptor, const std::string& name) {
  const int copy = call(&SystemCalls::fcntl, descriptor, F_DUPFD_CLOEXEC, 3);
  if (copy < 0) fail_call("open", name);
  return {copy, name};
}

File open_input(const std::string& path) {
  // Without O_NONBLOCK, opening a FIFO would wait for its writer.
  const int descriptor = call(&SystemCalls::open, path.c_str(), O_RDONLY | O_NONBLOCK | O_NOCTTY, 0);
  if (descriptor >= 0) return {descriptor, path};
  const int error = errno;
  for (const int bad_path : {ENOENT, ENOTDIR, EACCES, EPERM, ELOOP, ENAMETOOLONG, ENXIO}) {
    if (error == bad_path) {
      throw InputError(fmt::format("cannot open {}: {}; check the path and its permissions", path,
                                   std::generic_category().message(error)));
    }
  }
  fail_call("open", path);
}

bool is_fifo(const std::string& path) {
  struct stat status {};
  return call(&SystemCalls::stat, path.c_str(), &status) == 0 && S_ISFIFO(status.st_mode);
}

constexpr int stream_flags = O_WRONLY | O_APPEND | O_NONBLOCK | O_NOCTTY;

}  // namespace

FileStamp FileStamp::of(const struct stat& status) {
  return {status.st_dev, status.st_ino, static_cast<std::uint64_t>(status.st_size),
          static_cast<std::uint64_t>(status.st_mtim.tv_sec) * 1'000'000'000 + status.st_mtim.tv_nsec};
}

File::File(int descriptor, std::string name) : descriptor_(descriptor), name_(std::move(name)) {}

File File::open(const std::string& path, Monitor* monitor) {
  File file = path == "-" ? copy_descriptor(STDIN_FILENO, "standard input") : open_input(path);
  const mode_t mode = status_of(file).st_mode;
  if (S_ISDIR(mode)) throw InputError(fmt::format("{} is a folder; name a file", file.name()));
  // A script may have read a part of standard input already; the rest is then our input.
  if (!S_ISREG(mode) || (path == "-" && call(&SystemCalls::lseek, file.descriptor_, 0, SEEK_CUR) != 0))
    file.become_stream(monitor);
  return file;
}

File File::open_standard_output() {
  File file = copy_descriptor(STDOUT_FILENO, "standard output");
  const mode_t mode = status_of(file).st_mode;
  if (S_ISREG(mode)) return file;
  // O_NONBLOCK on the inherited descriptor would reach every process that shares it.
  const int own = S_ISFIFO(mode) ? call(&SystemCalls::open, "/proc/self/fd/1", stream_flags, 0) : -1;
  if (own >= 0) return {own, file.name()};
  file.blocks_ = true;
  return file;
}

File File::open_stream(const std::string& path, Monitor* monitor) {
  std::optional<File> file;
  if (path == "-" || path == "/dev/stdout") file = open_standard_output();
  while (!file) {
    if (const int descriptor = call(&SystemCalls::open, path.c_str(), stream_flags, 0); descriptor >= 0) {
      file.emplace(descriptor, path);
    } else if (errno == ENXIO && is_fifo(path)) {  // Nobody reads it yet.
      if (monitor != nullptr) monitor->advance(0);
      system_calls().poll(nullptr, 0, patience_milliseconds);
    } else {
      fail_call("write", path);
    }
  }
  file->become_stream(monitor);
  return std::move(*file);
}

std::optional<File> File::unnamed(const std::string& folder, const std::string& name, unsigned mode) {
  const int descriptor = call(&SystemCalls::open, folder.c_str(), O_RDWR | O_TMPFILE, mode);
  if (descriptor >= 0) return File(descriptor, name);
  if (errno == EOPNOTSUPP || errno == EISDIR || errno == EINVAL) return std::nullopt;
  fail_call("create", name);
}

File File::scratch(const std::string& folder) {
  const std::string name = "the scratch file in " + folder;
  if (std::optional<File> file = unnamed(folder, name, 0600)) return std::move(*file);
  remove_leftovers(folder);
  return Temporary::file(folder, name).open();
}

File::File(File&& other) noexcept {
  *this = std::move(other);
}

File& File::operator=(File&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  std::swap(name_, other.name_);
  std::swap(is_stream_, other.is_stream_);
  std::swap(blocks_, other.blocks_);
  std::swap(monitor_, other.monitor_);
  return *this;
}

File::~File() {
  if (descriptor_ >= 0) close(descriptor_);
}

File File::duplicate() const {
  return copy_descriptor(descriptor_, name_);
}

std::optional<FileStamp> File::stamp() const {
  if (is_stream_) return std::nullopt;
  return FileStamp::of(status_of(*this));
}

void File::become_stream(Monitor* monitor) {
  is_stream_ = true;
  monitor_ = monitor;
  call(&SystemCalls::fcntl, descriptor_, F_SETPIPE_SZ, pipe_bytes);  // Only a pipe grants it.
}

void File::wait_until(short event) const {
  for (pollfd wanted{descriptor_, event, 0};;) {
    if (monitor_ != nullptr) monitor_->advance(0);
    const int ready = system_calls().poll(&wanted, 1, patience_milliseconds);
    if (ready > 0) return;
    if (ready < 0 && errno != EINTR) fail_call("wait for", name_);
  }
}

std::size_t File::read(std::span<std::byte> into) {
  return transfer(into.size(), "read", name_, [&](std::size_t done) {
    if (is_stream_) wait_until(POLLIN);
    return call(&SystemCalls::read, descriptor_, &into[done], into.size() - done);
  });
}

std::size_t File::read_at(std::uint64_t offset, std::span<std::byte> into) const {
  if (offset > std::uint64_t{LLONG_MAX} - into.size()) return 0;
  return transfer(into.size(), "read", name_, [&](std::size_t done) {
    return call(&SystemCalls::pread, descriptor_, &into[done], into.size() - done,
                static_cast<off_t>(offset + done));
  });
}

void File::write(std::span<const std::byte> bytes) {
  std::optional<PipeSignalGuard> guard;
  if (is_stream_) guard.emplace();
  const std::size_t most = blocks_ ? PIPE_BUF : bytes.size();
  write_all(bytes.size(), name_, [&](std::size_t done) {
    if (is_stream_) wait_until(POLLOUT);
    return call(&SystemCalls::write, descriptor_, &bytes[done], std::min(most, bytes.size() - done));
  });
}

void File::write_at(std::uint64_t offset, std::span<const std::byte> bytes) {
  write_all(bytes.size(), name_, [&](std::size_t done) {
    return call(&SystemCalls::pwrite, descriptor_, &bytes[done], bytes.size() - done,
                static_cast<off_t>(offset + done));
  });
}

void File::prefetch(std::uint64_t offset, std::uint64_t bytes) const noexcept {
  call(&SystemCalls::fadvise, descriptor_, static_cast<off_t>(offset), static_cast<off_t>(bytes),
       POSIX_FADV_WILLNEED);
}

void File::forget(std::uint64_t offset, std::uint64_t bytes) const noexcept {
  call(&SystemCalls::fadvise, descriptor_, static_cast<off_t>(offset), static_cast<off_t>(bytes),
       POSIX_FADV_DONTNEED);
}

bool File::discard(std::uint64_t offset, std::uint64_t bytes) noexcept {
  return call(&SystemCalls::fallocate, descriptor_, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
              static_cast<off_t>(offset), static_cast<off_t>(bytes)) == 0;
}

std::optional<std::uint64_t> free_space(const std::string& folder) {
  struct statvfs status {};
  if (call(&SystemCalls::statvfs, folder.c_str(), &status) != 0 || status.f_blocks == 0) return std::nullopt;
  return std::uint64_t{status.f_bavail} * status.f_frsize;
}

}  // namespace pointsweep
