#pragma once

#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/types.h>

#include <cerrno>
#include <cstddef>
#include <string_view>

namespace pointsweep {

/// Every call that the file layer makes to the system, `close` apart. Tests replace entries, between
/// runs, to make the Nth call fail or fall short.
struct SystemCalls {
  int (*open)(const char* path, int flags, mode_t mode);
  int (*fcntl)(int file, int command, int argument);
  ssize_t (*read)(int file, void* into, std::size_t bytes);
  ssize_t (*pread)(int file, void* into, std::size_t bytes, off_t offset);
  ssize_t (*write)(int file, const void* from, std::size_t bytes);
  ssize_t (*pwrite)(int file, const void* from, std::size_t bytes, off_t offset);
  off_t (*lseek)(int file, off_t offset, int whence);
  int (*poll)(pollfd* files, nfds_t count, int milliseconds);
  int (*fadvise)(int file, off_t offset, off_t bytes, int advice);
  int (*fallocate)(int file, int mode, off_t offset, off_t bytes);
  int (*sync_file_range)(int file, off64_t offset, off64_t bytes, unsigned flags);
  int (*fsync)(int file);
  int (*flock)(int file, int operation);
  int (*fchmod)(int file, mode_t mode);
  int (*fchown)(int file, uid_t user, gid_t group);
  int (*fstat)(int file, struct stat* status);
  int (*stat)(const char* path, struct stat* status);
  int (*statvfs)(const char* path, struct statvfs* status);
  int (*access)(const char* path, int mode);
  ssize_t (*readlink)(const char* path, char* into, std::size_t bytes);
  ssize_t (*getdents)(int folder, void* into, std::size_t bytes);
  int (*mkdir)(const char* path, mode_t mode);
  int (*link)(const char* from, const char* to);  ///< Follows `from` if it is a symbolic link.
  int (*rename)(const char* from, const char* to);
  int (*exchange)(const char* a, const char* b);
  int (*remove)(const char* path);
};

SystemCalls& system_calls();

/// Makes a call, again whenever a signal interrupts it.
template <class Call, class... Arguments>
auto call(Call SystemCalls::*entry, Arguments... arguments) {
  for (;;) {
    const auto result = (system_calls().*entry)(arguments...);
    if (result >= 0 || errno != EINTR) return result;
  }
}

/// Throws the ResourceError "cannot `verb` `name`", with the cause that `errno` holds and its remedy.
[[noreturn]] void fail_call(std::string_view verb, std::string_view name);

}  // namespace pointsweep
