#include "core/system/process.h"

#include <sys/mman.h>

#include <filesystem>

#include "core/system/system_calls.h"

namespace pointsweep {

std::string own_program() {
  return std::filesystem::read_symlink("/proc/self/exe").string();
}

File memory_file(const std::string& name) {
  const int descriptor = memfd_create("pointsweep", MFD_CLOEXEC);
  if (descriptor < 0) fail_call("make room for", name);
  return {descriptor, name};
}

}  // namespace pointsweep
