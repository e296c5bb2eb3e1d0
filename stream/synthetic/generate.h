#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/storage/runtime.h"
#include "pointsweep/run.h"
#include "stream/synthetic/synthetic.h"

namespace pointsweep {

struct ScanRequest {
  std::string shape;  ///< One of `generated_shapes()`.
  std::uint64_t count = 0;
  std::uint64_t seed = 0;
  double noise = 0;              ///< The standard deviation added to each coordinate.
  std::optional<double> strays;  ///< Their share. Only "airborne" has some by default.
};

/// The simulated flight, "airborne", and the plain shapes of `SyntheticScan`.
std::vector<SyntheticScan::Shape> generated_shapes();

/// Streams a scan of any size to `files.output`. Its bytes do not depend on memory or threads.
void generate(const ScanRequest& request, const Files& files, Runtime& runtime);

}  // namespace pointsweep
