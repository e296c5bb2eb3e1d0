#include "core/system/libraries.h"

#include <dlfcn.h>
#include <fmt/core.h>
#include <link.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <mutex>
#include <string>
#include <vector>

#include "core/system/address_space.h"
#include "core/system/paths.h"
#include "pointsweep/error.h"

namespace pointsweep {
namespace {

/// Whole pages of a library's file that are never written to.
struct LibraryPages {
  std::uintptr_t start;
  std::size_t bytes;
  friend bool operator==(const LibraryPages&, const LibraryPages&) = default;
};

std::vector<LibraryPages> read_only_pages() {
  std::vector<LibraryPages> all;
  const auto visit = [](dl_phdr_info* library, std::size_t, void* found) {
    const std::uintptr_t page = system_page_bytes();
    for (int i = 0; i < library->dlpi_phnum; ++i) {
      const auto& segment = library->dlpi_phdr[i];
      const std::uintptr_t address = library->dlpi_addr + segment.p_vaddr;
      const std::uintptr_t start = (address + page - 1) / page * page;
      const std::uintptr_t end = (address + segment.p_filesz) / page * page;
      if (segment.p_type == PT_LOAD && (segment.p_flags & PF_W) == 0 && start < end)
        static_cast<std::vector<LibraryPages>*>(found)->push_back({start, end - start});
    }
    return 0;
  };
  dl_iterate_phdr(visit, &all);
  return all;
}

/// What `load_library` has brought in.
struct LoadedPages {
  std::mutex mutex;
  std::vector<LibraryPages> all;
};

LoadedPages& loaded_pages() {
  static LoadedPages loaded;
  return loaded;
}

}  // namespace

void* load_library(const char* path, std::string_view users) {
  LoadedPages& loaded = loaded_pages();
  const std::lock_guard lock(loaded.mutex);
  const std::vector<LibraryPages> before = read_only_pages();
  void* library = dlopen(path, RTLD_LAZY | RTLD_LOCAL);
  const std::string name(file_name_of(path));
  if (library == nullptr) library = dlopen(name.c_str(), RTLD_LAZY | RTLD_LOCAL);
  if (library == nullptr) {
    const char* const cause = dlerror();  // NOLINT(concurrency-mt-unsafe)
    throw ResourceError(fmt::format("{} need {}, which cannot be loaded ({}); install it", users, name,
                                    cause == nullptr ? "" : cause));
  }
  for (const LibraryPages& pages : read_only_pages()) {
    if (std::ranges::find(before, pages) == before.end()) loaded.all.push_back(pages);
  }
  return library;
}

void* library_function(void* library, const char* name) {
  void* found = dlsym(library, name);
  if (found == nullptr) throw ResourceError(fmt::format("the installed library lacks {}; update it", name));
  return found;
}

std::string library_folder(void* library) {
  const link_map* entry = nullptr;
  ensure(dlinfo(library, RTLD_DI_LINKMAP, &entry) == 0, "a library that is asked about was not loaded");
  return folder_of(entry->l_name);
}

void shed_library_pages() {
  LoadedPages& loaded = loaded_pages();
  const std::lock_guard lock(loaded.mutex);
  for (const LibraryPages& pages : loaded.all) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as numbers.
    madvise(reinterpret_cast<void*>(pages.start), pages.bytes, MADV_DONTNEED);
  }
}

}  // namespace pointsweep
