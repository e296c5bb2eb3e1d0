#include "tools/cli/outcome.h"

#include <csignal>
#include <new>
#include <system_error>

#include "pointsweep/error.h"
#include "tools/cli/signals.h"

namespace pointsweep::cli {

Outcome Outcome::of(const std::exception_ptr& failure) {
  // Ctrl-C also ends the program that feeds a piped input, which then looks truncated.
  if (stop_signal() != 0) return {.error = "cancelled", .signal = stop_signal()};
  try {
    std::rethrow_exception(failure);
  } catch (const PipeClosed& error) {
    return {.error = error.what(), .signal = SIGPIPE};
  } catch (const UsageError& error) {
    return {Exit::usage, error.what()};
  } catch (const InputError& error) {
    return {Exit::bad_input, error.what()};
  } catch (const ResourceError& error) {
    return {Exit::resources, error.what()};
  } catch (const std::bad_alloc&) {
    return {Exit::resources, "the system refused memory; lower --memory or --threads, or raise its limit"};
  } catch (const std::system_error& error) {
    return {Exit::resources, error.what()};
  } catch (const std::exception& error) {
    return {Exit::bug, std::string(error.what()) + "; this is a bug in pointsweep, please report it"};
  }
}

}  // namespace pointsweep::cli
