#include "core/storage/runtime.h"

namespace pointsweep {

Runtime::Runtime(const Setup& setup, Report& report, Observer* observer)
    : monitor(report, observer),
      memory(setup.memory, setup.cache, setup.threads),
      store(memory, setup.scratch_folder, setup.tuning.cache_bytes),
      threads(memory.threads()),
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
