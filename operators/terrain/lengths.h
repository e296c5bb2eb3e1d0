#pragma once

#include <string>
#include <string_view>

#include "pointsweep/steps.h"

namespace pointsweep::terrain {

/// An option whose default is in metres, while a value that is given is in the cloud's unit.
class Length {
 public:
  Length(const Options& options, std::string_view name)
      : value_(options.number(name)), is_given_(options.given(name)) {}

  double in_units(double metres_per_unit) const { return is_given_ ? value_ : value_ / metres_per_unit; }

 private:
  double value_;
  bool is_given_;
};

inline Option length_option(const char* name, const char* metres, const std::string& help) {
  return {.name = name,
          .fallback = metres,
          .help = help + ". In the cloud's unit; the default is in metres",
          .min = 0,
          .max = 1e9,
          .above_min = true};
}

}  // namespace pointsweep::terrain
