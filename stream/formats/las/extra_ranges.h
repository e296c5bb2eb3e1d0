#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "stream/formats/las/extra_bytes.h"

namespace pointsweep::las {

/// Finds the minimum and maximum of the extra bytes whose descriptors state them.
class ExtraRanges {
 public:
  ExtraRanges(std::span<const Descriptor> descriptors, const RecordShape& shape);

  bool empty() const { return ranges_.empty(); }
  void add(std::span<const std::byte> records);
  /// What has been found for one attribute.
  struct Found {
    Descriptor renewed;
    std::array<bool, 3> seen{};  ///< By element.
  };
  std::vector<Found> found() const;
  /// As if it had seen the records in which another found this.
  void add_found(std::span<const Found> others);
  /// Puts what was found in the descriptors of a record's payload, and is called for each such record in
  /// turn. An attribute without any value no longer states a range.
  void renew(std::string& payload);

 private:
  struct Range : Found {
    Attribute attribute;
  };

  std::size_t record_bytes_;
  std::vector<Range> ranges_;
  std::size_t renewed_ = 0;
};

}  // namespace pointsweep::las
