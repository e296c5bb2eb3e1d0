#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace pointsweep {

/// The tightest limits on the way from a process's cgroups up to their roots; empty where there is none.
struct CgroupLimits {
  std::optional<std::uint64_t> memory;
  std::optional<unsigned> cores;  ///< The CPU quota, rounded up.
};

/// Reads cgroups v1 and v2, as `root`/proc/self describes them.
CgroupLimits cgroup_limits(const std::string& root = "");

/// 1 GiB, or half of what the machine, its cgroups and the address-space limit allow if that is less;
/// 64 MiB at the least.
std::uint64_t default_memory_budget(const CgroupLimits& limits = cgroup_limits());
/// The cores that the process's affinity and its cgroups' quotas allow.
unsigned default_thread_count(const CgroupLimits& limits = cgroup_limits());

std::uint64_t open_file_limit();
std::uint64_t resident_bytes() noexcept;
std::uint64_t peak_resident_bytes() noexcept;

}  // namespace pointsweep
