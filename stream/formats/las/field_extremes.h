#pragma once

#include <map>
#include <span>
#include <string>

#include "pointsweep/geometry.h"
#include "pointsweep/schema.h"

namespace pointsweep::las {

/// What is known of all values of a field.
struct Extremes {
  static constexpr int most_decimals = 9;

  /// What the type alone allows.
  static Extremes of_type(const Field& field);

  void add(double value);
  bool lies_in(double low, double high) const { return !has_nan && lowest >= low && highest <= high; }

  double lowest = infinity;
  double highest = -infinity;
  bool has_nan = false;
  bool whole = true;
  /// The decimal places that give every finite value, up to rounding in double; `most_decimals + 1` if none
  /// do.
  int decimals = 0;
};

/// Looks at rows to learn what the types of some fields leave open.
class FieldExtremes {
 public:
  FieldExtremes(const Schema& schema, std::span<const std::string> names);

  void add(std::span<const std::byte> rows);
  /// As seen if the field was named, and otherwise by its type.
  Extremes of(const Field& field) const;

 private:
  const Schema& schema_;
  std::map<std::string, Extremes> seen_;
};

}  // namespace pointsweep::las
