#pragma once

#include <boost/multiprecision/cpp_bin_float.hpp>

namespace pointsweep {

/// A real that holds any 64-bit integer and the square of any double, and rounds alike on every machine,
/// which `long double` does not. It is computed in software, so keep it out of inner loops.
using Extended = boost::multiprecision::cpp_bin_float_double_extended;

}  // namespace pointsweep
