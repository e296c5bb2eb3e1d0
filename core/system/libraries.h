#pragma once

#include <string>
#include <string_view>

// Shared libraries that are loaded when a run needs them. They stay for the life of the process. Thread-safe.
namespace pointsweep {

/// From `path`, or else from where this system keeps a library of that name. Failure is a ResourceError that
/// starts "`users` need".
void* load_library(const char* path, std::string_view users);
/// Throws a ResourceError if the library lacks it.
void* library_function(void* library, const char* name);
/// The folder that it was loaded from.
std::string library_folder(void* library);
/// Takes the code and constants of those libraries out of resident memory. The system reads them again when
/// they are used.
void shed_library_pages();

}  // namespace pointsweep
