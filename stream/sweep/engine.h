#pragma once

#include <memory>

#include "core/engine/cloud.h"

namespace pointsweep {

/// The out-of-core engine: an external sort into tiles, and sweeps over them along `axis`.
std::unique_ptr<Engine> make_sweep_engine(Runtime& runtime, std::size_t axis);

}  // namespace pointsweep
