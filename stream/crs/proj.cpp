#include "stream/crs/proj.h"

#include <dlfcn.h>
#include <fmt/core.h>
#include <link.h>
#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <mutex>
#include <vector>

#include "core/system/paths.h"
#include "pointsweep/error.h"

namespace pointsweep::proj {
namespace {

constexpr std::uint64_t session_bytes = 20 * mebibyte;

/// Whole pages of a library's file that are never written to. The system reads them again if need be.
struct Pages {
  std::uintptr_t start;
  std::size_t bytes;
  friend bool operator==(const Pages&, const Pages&) = default;
};

std::vector<Pages> read_only_pages() {
  std::vector<Pages> all;
  const auto visit = [](dl_phdr_info* library, std::size_t, void* found) {
    const auto page = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));
    for (int i = 0; i < library->dlpi_phnum; ++i) {
      const auto& segment = library->dlpi_phdr[i];
      const std::uintptr_t address = library->dlpi_addr + segment.p_vaddr;
      const std::uintptr_t start = (address + page - 1) / page * page;
      const std::uintptr_t end = (address + segment.p_filesz) / page * page;
      if (segment.p_type == PT_LOAD && (segment.p_flags & PF_W) == 0 && start < end)
        static_cast<std::vector<Pages>*>(found)->push_back({start, end - start});
    }
    return 0;
  };
  dl_iterate_phdr(visit, &all);
  return all;
}

/// The libraries that we loaded. They stay for the life of the process.
class Libraries {
 public:
  static Libraries& instance() {
    static Libraries libraries;
    return libraries;
  }

  /// From where the build found it, or else from where this system keeps it.
  void* load(const char* path) {
    const std::lock_guard lock(mutex_);
    const std::vector<Pages> before = read_only_pages();
    void* library = dlopen(path, RTLD_LAZY | RTLD_LOCAL);
    const std::string name(file_name_of(path));
    if (library == nullptr) library = dlopen(name.c_str(), RTLD_LAZY | RTLD_LOCAL);
    if (library == nullptr) {
      throw ResourceError(fmt::format("coordinate systems need {}, which cannot be loaded ({}); install it",
                                      name,
                                      text_or_empty(dlerror())));  // NOLINT(concurrency-mt-unsafe)
    }
    for (const Pages& pages : read_only_pages()) {
      if (std::ranges::find(before, pages) == before.end()) pages_.push_back(pages);
    }
    return library;
  }

  void shed_pages() {
    const std::lock_guard lock(mutex_);
    for (const Pages& pages : pages_) {
      // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as numbers.
      madvise(reinterpret_cast<void*>(pages.start), pages.bytes, MADV_DONTNEED);
    }
  }

 private:
  std::mutex mutex_;
  std::vector<Pages> pages_;
};

void* function_of(void* library, const char* name) {
  void* found = dlsym(library, name);
  if (found == nullptr) throw ResourceError(fmt::format("the installed library lacks {}; update it", name));
  return found;
}

}  // namespace

void* function(const char* name) {
  static void* const library = Libraries::instance().load(POINTSWEEP_PROJ_LIBRARY);
  return function_of(library, name);
}

void* geotiff_function(const char* name) {
  static void* const library = Libraries::instance().load(POINTSWEEP_GEOTIFF_LIBRARY);
  return function_of(library, name);
}

void Destroy::operator()(PJ* object) const {
  PROJ_CALL(proj_destroy)(object);
}

void Destroy::operator()(PJ_OBJ_LIST* list) const {
  PROJ_CALL(proj_list_destroy)(list);
}

void Destroy::operator()(PJ_CONTEXT* context) const {
  PROJ_CALL(proj_context_destroy)(context);
}

Context::Context() : context_(PROJ_CALL(proj_context_create)()) {
  if (context_ == nullptr) throw ResourceError("PROJ cannot start; check its installation");
  const PJ_LOG_FUNCTION keep = [](void* last, int, const char* message) {
    *static_cast<std::string*>(last) = message;
  };
  PROJ_CALL(proj_log_func)(*this, &complaint_, keep);
  PROJ_CALL(proj_context_set_enable_network)(*this, 0);
}

Session::Session(MemoryBudget& memory) : reservation_(memory, session_bytes, "PROJ and its database") {
  if (PROJ_CALL(proj_context_get_database_path)(context_) == nullptr) {
    throw ResourceError(fmt::format(
        "PROJ's database cannot be opened ({}); install it, or set PROJ_DATA to the folder of proj.db",
        complaint()));
  }
}

Session::Shedding::~Shedding() {
  Libraries::instance().shed_pages();
  malloc_trim(0);
}

}  // namespace pointsweep::proj
