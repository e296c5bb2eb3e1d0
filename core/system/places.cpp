// What can be foreseen about the places that a run writes to. A question that fails foresees nothing.
#include "core/system/places.h"

#include <fmt/core.h>
#include <linux/capability.h>
#include <linux/magic.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cstdint>
#include <optional>

#include "core/system/paths.h"
#include "core/system/system_calls.h"
#include "pointsweep/error.h"

namespace pointsweep {
namespace {

std::optional<struct statx> details_of(const std::string& path) {
  struct statx details {};
  if (statx(AT_FDCWD, path.c_str(), 0, STATX_TYPE | STATX_MODE | STATX_UID, &details) != 0) return {};
  return details;
}

bool may_act_as_any_owner() {
  __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
  std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> sets{};
  return syscall(SYS_capget, &header, sets.data()) != 0 || (sets[0].effective & (1U << CAP_FOWNER)) != 0;
}

}  // namespace

void require_replaceable(const std::string& path) {
  const auto file = details_of(path);
  if (!file || !S_ISREG(file->stx_mode)) return;
  if (call(&SystemCalls::access, path.c_str(), W_OK) != 0) fail_call("replace", path);
  const auto folder = details_of(folder_of(path));
  if (!folder) return;
  const auto refuse = [&](std::string_view why) {
    throw ResourceError(fmt::format("cannot replace {}: {}", path, why));
  };
  if ((folder->stx_mode & S_ISVTX) != 0 && file->stx_uid != geteuid() && folder->stx_uid != geteuid() &&
      !may_act_as_any_owner()) {
    refuse("it is another user's, in a sticky folder; choose another name, or have its owner remove it");
  }
  if ((file->stx_attributes & STATX_ATTR_MOUNT_ROOT) != 0)
    refuse("it is a mount point; mount its folder instead, or choose another name");
  if (((file->stx_attributes | folder->stx_attributes) & STATX_ATTR_APPEND) != 0)
    refuse("it or its folder is append-only; choose another place");
}

void warn_of_ram_disk(const std::string& folder, Monitor& monitor) {
  struct statfs system {};
  if (statfs(folder.c_str(), &system) != 0) return;
  const auto type = static_cast<std::uint32_t>(system.f_type);
  if (type != TMPFS_MAGIC && type != RAMFS_MAGIC) return;
  monitor.warn(fmt::format(
      "scratch in {} lies on a RAM disk, where it takes memory beyond --memory; name a folder on a real disk "
      "with --scratch",
      folder));
}

}  // namespace pointsweep
