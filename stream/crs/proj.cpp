#include "stream/crs/proj.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <sstream>
#include <vector>

#include "core/system/address_space.h"
#include "core/system/libraries.h"
#include "core/system/paths.h"
#include "pointsweep/error.h"

namespace pointsweep::proj {
namespace {

constexpr std::uint64_t session_bytes = 20 * mebibyte;
constexpr std::string_view users = "coordinate systems";
constexpr bool is_bundled = POINTSWEEP_BUNDLES_PROJ;

void* proj_library() {
  static void* const library = load_library(POINTSWEEP_PROJ_LIBRARY, users);
  return library;
}

/// A package's own database comes first, since another may be of another version. The user's folders follow,
/// for their grids.
void use_bundled_data(PJ_CONTEXT* context) {
  std::vector<std::string> folders{join_path(library_folder(proj_library()), "proj")};
  std::istringstream named(text_or_empty(std::getenv("PROJ_DATA")));  // NOLINT(concurrency-mt-unsafe)
  for (std::string folder; std::getline(named, folder, ':');) folders.push_back(folder);
  std::vector<const char*> paths(folders.size());
  std::ranges::transform(folders, paths.begin(), [](const std::string& folder) { return folder.c_str(); });
  PROJ_CALL(proj_context_set_search_paths)(context, static_cast<int>(paths.size()), paths.data());
}

}  // namespace

void* function(const char* name) {
  return library_function(proj_library(), name);
}

void* geotiff_function(const char* name) {
  static void* const library = load_library(POINTSWEEP_GEOTIFF_LIBRARY, users);
  return library_function(library, name);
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
  if (is_bundled) use_bundled_data(*this);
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
  shed_library_pages();
  trim_heap();
}

}  // namespace pointsweep::proj
