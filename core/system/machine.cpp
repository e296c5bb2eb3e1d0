#include "core/system/machine.h"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <sstream>
#include <vector>

#include "core/system/memory.h"

namespace pointsweep {
namespace {

std::uint64_t status_bytes(const std::string& key) {
  std::ifstream status("/proc/self/status");
  std::uint64_t kibibytes = 0;
  for (std::string word; status >> word;) {
    if (word == key && status >> kibibytes) break;
  }
  return kibibytes * kibibyte;
}

/// The positive numbers that a file starts with; 0 for "max", for -1 and for a missing file.
std::array<std::uint64_t, 2> numbers_in(const std::string& path) {
  std::ifstream file(path);
  std::int64_t first = 0;
  std::int64_t second = 0;
  file >> first >> second;
  return {static_cast<std::uint64_t>(std::max<std::int64_t>(first, 0)),
          static_cast<std::uint64_t>(std::max<std::int64_t>(second, 0))};
}

std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> parts;
  std::istringstream stream(text);
  for (std::string part; std::getline(stream, part, separator);) parts.push_back(part);
  return parts;
}

/// Takes in the limits of one cgroup. Each version's files are simply absent in the other.
void tighten(CgroupLimits& limits, const std::string& folder) {
  for (const char* name : {"/memory.max", "/memory.high", "/memory.limit_in_bytes"}) {
    const std::uint64_t bytes = numbers_in(folder + name)[0];
    if (bytes > 0 && bytes < limits.memory.value_or(unlimited_memory)) limits.memory = bytes;
  }
  const std::array version_1{numbers_in(folder + "/cpu.cfs_quota_us")[0],
                             numbers_in(folder + "/cpu.cfs_period_us")[0]};
  for (const auto& [quota, period] : {numbers_in(folder + "/cpu.max"), version_1}) {
    if (quota == 0 || period == 0) continue;
    const auto cores = static_cast<unsigned>(std::min<std::uint64_t>((quota + period - 1) / period, 1 << 20));
    limits.cores = std::min(cores, limits.cores.value_or(cores));
  }
}

/// The process's cgroup in the hierarchy that is mounted with these options; in v2 if there are none.
std::optional<std::string> own_cgroup(const std::string& root, const std::vector<std::string>& options) {
  std::ifstream memberships(root + "/proc/self/cgroup");
  for (std::string id, controllers, path; std::getline(memberships, id, ':') &&
                                          std::getline(memberships, controllers, ':') &&
                                          std::getline(memberships, path);) {
    const std::string first = controllers.substr(0, controllers.find(','));
    if (options.empty() ? first.empty() : std::ranges::count(options, first) > 0) return path;
  }
  return std::nullopt;
}

std::uint64_t soft_limit(int resource) {
  rlimit limit{RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(resource, &limit);
  return std::min<std::uint64_t>(limit.rlim_cur, unlimited_memory);
}

}  // namespace

// A line of mountinfo: id, parent, device, the mounted subtree, the mount point, ..., type, source, options.
CgroupLimits cgroup_limits(const std::string& root) {
  CgroupLimits limits;
  std::ifstream mounts(root + "/proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    const std::vector<std::string> words = split(line, ' ');
    if (words.size() < 10) continue;
    const std::string& type = words[words.size() - 3];
    if (type != "cgroup" && type != "cgroup2") continue;
    const auto own = own_cgroup(root, split(type == "cgroup" ? words.back() : "", ','));
    if (!own) continue;
    const std::string subtree = words[3] == "/" ? "" : words[3];
    const std::string mount_point = root + words[4];
    std::string below = (*own + "/").starts_with(subtree + "/") ? own->substr(subtree.size()) : "";
    for (; below.size() > 1; below.resize(below.rfind('/'))) tighten(limits, mount_point + below);
    tighten(limits, mount_point);
  }
  return limits;
}

std::uint64_t default_memory_budget(const CgroupLimits& limits) {
  const auto physical = static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  const std::uint64_t allowed =
      std::min({physical, limits.memory.value_or(physical), soft_limit(RLIMIT_AS), soft_limit(RLIMIT_DATA)});
  return std::clamp(allowed / 2, smallest_budget, 1024 * mebibyte);
}

unsigned default_thread_count(const CgroupLimits& limits) {
  std::array<cpu_set_t, 8> masks{};
  const int cores =
      sched_getaffinity(0, sizeof masks, masks.data()) == 0 ? CPU_COUNT_S(sizeof masks, masks.data()) : 1;
  return std::min(static_cast<unsigned>(cores), limits.cores.value_or(cores));
}

std::uint64_t open_file_limit() {
  return soft_limit(RLIMIT_NOFILE);
}

std::uint64_t resident_bytes() noexcept {
  return status_bytes("VmRSS:");
}

std::uint64_t peak_resident_bytes() noexcept {
  return status_bytes("VmHWM:");
}

}  // namespace pointsweep
