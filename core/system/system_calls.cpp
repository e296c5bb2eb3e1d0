#include "core/system/system_calls.h"

#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstdio>
#include <system_error>

#include "pointsweep/error.h"

namespace pointsweep {
namespace {

std::string_view remedy_for(int error) {
  switch (error) {
    case ENOSPC:
    case EDQUOT:
      return "; free some space, or choose another disk with -o or --scratch";
    case EFBIG:
      return "; raise `ulimit -f`, or choose a file system that takes larger files";
    case EIO:
      return "; check the disk";
    case EMFILE:
    case ENFILE:
      return "; raise `ulimit -n`";
    case EACCES:
    case EPERM:
    case EROFS:
      return "; check the permissions, or choose another place with -o or --scratch";
    case ENOENT:
    case ENOTDIR:
      return "; check the path";
    default:
      return "";
  }
}

}  // namespace

SystemCalls& system_calls() {
  static SystemCalls table{
      .open = [](const char* path, int flags, mode_t mode) { return open(path, flags | O_CLOEXEC, mode); },
      .fcntl = [](int file, int command, int argument) { return fcntl(file, command, argument); },
      .read = read,
      .pread = pread,
      .write = write,
      .pwrite = pwrite,
      .lseek = lseek,
      .poll = poll,
      .fadvise = posix_fadvise,
      .fallocate = fallocate,
      .sync_file_range = sync_file_range,
      .fsync = fsync,
      .flock = flock,
      .fchmod = fchmod,
      .fchown = fchown,
      .fstat = fstat,
      .stat = stat,
      .statvfs = statvfs,
      .access = access,
      .readlink = readlink,
      .getdents = getdents64,
      .mkdir = mkdir,
      .link = [](const char* from,
                 const char* to) { return linkat(AT_FDCWD, from, AT_FDCWD, to, AT_SYMLINK_FOLLOW); },
      .rename = std::rename,
      .exchange = [](const char* a,
                     const char* b) { return renameat2(AT_FDCWD, a, AT_FDCWD, b, RENAME_EXCHANGE); },
      .remove = std::remove,
  };
  return table;
}

void fail_call(std::string_view verb, std::string_view name) {
  const int error = errno;
  throw ResourceError(fmt::format("cannot {} {}: {}{}", verb, name, std::generic_category().message(error),
                                  remedy_for(error)));
}

}  // namespace pointsweep
