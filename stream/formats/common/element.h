#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "pointsweep/schema.h"

namespace pointsweep {

struct Property {
  std::string name;
  ScalarType type = ScalarType::float32;
  std::optional<ScalarType> length_type;  ///< Set for a list, whose length comes before its values.
};

/// A run of records as a PLY or PCD header declares it.
struct Element {
  std::string noun;  ///< What messages call the records, in the plural.
  std::uint64_t count = 0;
  std::vector<Property> properties;
  std::string name;  ///< In a PLY header.
};

}  // namespace pointsweep
