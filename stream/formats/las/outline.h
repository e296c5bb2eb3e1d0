#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "stream/formats/las/details.h"

namespace pointsweep::las {

/// The file without its points: all that `Details` needs, in a form that outlasts the runtime.
std::string outline_of(const Details& details);
std::shared_ptr<const Details> details_of(std::string_view outline, Runtime& runtime);

}  // namespace pointsweep::las
