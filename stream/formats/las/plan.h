#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "stream/formats/las/details.h"
#include "stream/formats/las/field_extremes.h"

namespace pointsweep::las {

/// How a file holds its records.
enum class Storage : std::uint8_t { plain, compressed, copc };

/// Where a field of the rows goes in a record.
struct Transfer {
  Field from;
  Slot to;
};

/// How rows become records.
struct Plan {
  RecordShape shape;
  std::vector<Transfer> transfers;      ///< x, y and z come first.
  std::vector<Descriptor> descriptors;  ///< Of all extra bytes.
  bool keeps_descriptors = false;       ///< Whether the source's records describe the extra bytes still.
  std::optional<Field> outlier;         ///< Where this is not 0, the class becomes 7.
  Storage storage = Storage::plain;
};

/// Whether a grid must be chosen for the coordinates.
bool needs_bounds(const Schema& schema);

/// Lays records out for the fields of an output, as the source had them if that was LAS.
class Planner {
 public:
  /// Calls `header.bounds` if the coordinates are not on a grid already. `output` is for messages.
  Planner(const OutputHeader& header, Storage storage, const WriteOptions& options, std::string output,
          Monitor& monitor);

  const Schema& schema() const { return schema_; }
  /// The LAS file that the rows came from, or null.
  const Details* source() const { return source_.get(); }

  /// The fields whose values must be seen before `plan` can place them well.
  std::vector<std::string> doubtful_fields() const;
  /// Tells the monitor of each choice. An InputError if LAS cannot hold the coordinates or so many fields.
  Plan plan(const FieldExtremes& found) const;

 private:
  /// The field that has a standard slot's name, unless it is one of the source's extra bytes.
  const Field* candidate(const std::string& name) const;
  bool came_from(const Field& field, const Slot& slot) const;
  /// The scale at which the slot takes all values of its candidate; empty if there is none.
  std::optional<double> scale_for(const Slot& slot, const FieldExtremes& found) const;
  PointFormat choose_format(const FieldExtremes& found) const;
  void place_coordinates(Plan& plan, const FieldExtremes& found) const;
  /// Returns the names of the fields that need no extra bytes.
  std::vector<std::string> place_standard_fields(Plan& plan, const FieldExtremes& found) const;
  /// Returns whether the whole degrees of `scan_angle_rank` have become the scan angle of an extended format.
  bool place_angle_rank(Plan& plan, const FieldExtremes& found) const;
  void place_extra_bytes(Plan& plan, std::vector<std::string> placed) const;
  std::string spelling(const Field& field, const Plan& plan) const;

  Schema schema_;
  std::shared_ptr<const Details> source_;
  std::vector<Slot> source_slots_;
  Storage storage_;
  bool keeps_eight_bits_;  // The user has asked for colours that end at 255.
  Box bounds_;
  std::optional<CoordinateGrid> lattice_;
  std::string output_;
  Monitor& monitor_;
};

}  // namespace pointsweep::las
