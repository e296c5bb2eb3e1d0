#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "pointsweep/schema.h"

namespace pointsweep {

/// Finds a schema that holds the values of many: every field, in the order of first appearance, each in
/// the narrowest type that is exact for all. Scaled integers whose grids nest stay integers, on the
/// finest grid; other mixtures of scales become doubles. Where some have the scan angle of LAS and others
/// only its whole degrees, the finer field stands for both.
class SchemaMerger {
 public:
  void add(const Schema& schema, std::string_view input);

  Schema result() const;
  /// The fields that were moved to a common grid. They have 64 bits until `narrow` learns their range.
  Schema regridded() const;
  /// Takes the least and the greatest stored value of such a field. The offset of a coordinate decides the
  /// last bit of its doubles, so it is one that does not depend on the order of the inputs, and seldom on one
  /// more.
  void narrow(std::string_view name, double least, double greatest);
  /// What one file of all inputs would make up or change.
  std::vector<std::string> remarks() const;

 private:
  struct Entry {
    Field field;
    std::string lacking;  ///< An input without the field.
    bool regridded = false;
    bool lost_grid = false;
  };

  /// The entries, with one scan angle.
  std::vector<Entry> joined() const;
  static void merge(Entry& entry, const Field& other);
  /// For a coordinate whose values lie around `middle`, the best first.
  std::vector<double> steady_offsets(const Field& field, double middle) const;

  std::vector<Entry> entries_;
  std::string first_input_;
  std::size_t inputs_ = 0;
  std::map<std::tuple<char, double, double>, std::size_t> grid_users_;  // By axis, scale and offset.
  bool has_both_angles_ = false;
  std::string lacking_angles_;  // An input with neither.
};

}  // namespace pointsweep
