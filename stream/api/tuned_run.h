#pragma once

#include <functional>
#include <string>

#include "core/storage/runtime.h"
#include "pointsweep/run.h"
#include "stream/output/tap.h"

namespace pointsweep {

/// The public entry points, with the sizes that tests shrink.
void run(const Files& files, const Chain& chain, const Settings& settings, const Tuning& tuning,
         Report& report, Tap* tap = nullptr);
Table run(const Table& points, const Chain& chain, const Settings& settings, const Tuning& tuning,
          Report& report);
void write_neighbors(const Files& files, const Neighborhood& neighborhood, const Settings& settings,
                     const Tuning& tuning, Report& report, std::string_view where = {});

/// Calls `work` in a thread arena, with the runtime that `settings` describe. Scratch goes beside
/// `output` unless they name a folder.
void with_runtime(const Settings& settings, const Tuning& tuning, const std::string& output, Report& report,
                  const std::function<void(Runtime&)>& work);

}  // namespace pointsweep
