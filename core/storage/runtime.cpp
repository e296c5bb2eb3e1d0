#include "core/storage/runtime.h"

#include <algorithm>

namespace pointsweep {

Runtime::Runtime(const Setup& setup, Report& report, Observer* observer)
    : monitor(report, observer),
      memory(setup.memory, setup.cache),
      store(memory, setup.scratch_folder, setup.tuning.cache_bytes),
      threads(static_cast<unsigned>(
          std::clamp<std::uint64_t>(setup.threads, 1, memory.working_share() / (8 * mebibyte)))),
      scratch_folder(setup.scratch_folder),
      tuning(setup.tuning) {
  report.threads = threads;
  report.memory_budget_bytes = setup.memory == unlimited_memory ? 0 : setup.memory;
}

Runtime::~Runtime() {
  monitor.report().scratch_bytes = store.peak_scratch_bytes();
  monitor.report().spilled_bytes = store.spilled_bytes();
}

}  // namespace pointsweep
