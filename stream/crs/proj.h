#pragma once

#include <proj.h>
#include <proj_experimental.h>

#include <memory>
#include <string>
#include <string_view>

#include "core/system/memory.h"

// PROJ and libgeotiff are loaded when a run first needs them, and not linked: with the forty libraries that
// they bring, they would add 10 MiB to every process. Only the sources of this folder include this header.

/// A function of PROJ, such as `PROJ_CALL(proj_create)(context, text)`.
#define PROJ_CALL(name) reinterpret_cast<decltype(&(name))>(::pointsweep::proj::function(#name))
#define GEOTIFF_CALL(name) reinterpret_cast<decltype(&(name))>(::pointsweep::proj::geotiff_function(#name))

namespace pointsweep::proj {

/// Both throw a ResourceError if the library is not installed.
void* function(const char* name);
void* geotiff_function(const char* name);

struct Destroy {
  void operator()(PJ* object) const;
  void operator()(PJ_OBJ_LIST* list) const;
  void operator()(PJ_CONTEXT* context) const;
};
/// Null where PROJ failed. It must not outlive its context.
using Object = std::unique_ptr<PJ, Destroy>;
using List = std::unique_ptr<PJ_OBJ_LIST, Destroy>;

/// PROJ for one thread at a time: silent, and with its network access off.
class Context {
 public:
  Context();
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;

  operator PJ_CONTEXT*() const { return context_.get(); }
  /// PROJ's last complaint.
  const std::string& complaint() const { return complaint_; }

 private:
  std::string complaint_;
  std::unique_ptr<PJ_CONTEXT, Destroy> context_;
};

/// Holds the memory that PROJ takes while it is loaded and its database is searched, and at its end gives the
/// pages that this touched back to the system. Declare it before the objects that it makes.
class Session {
 public:
  explicit Session(MemoryBudget& memory);

  operator PJ_CONTEXT*() const { return context_; }
  const std::string& complaint() const { return context_.complaint(); }

 private:
  struct Shedding {
    ~Shedding();
  };

  Reservation reservation_;
  Shedding shedding_;
  Context context_;
};

/// Empty for null.
inline std::string text_or_empty(const char* text) {
  return text == nullptr ? "" : text;
}

}  // namespace pointsweep::proj
