#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "stream/formats/las/extra_bytes.h"

namespace pointsweep::las {

/// LASzip's compatibility mode stores point formats 6 to 10 as older ones, and what those have no room for
/// in extra bytes. This puts the records together again.
class Compatibility {
 public:
  /// Empty unless records of this shape have the mode's extra bytes.
  static std::optional<Compatibility> of(const RecordShape& stored, const ExtraBytes& extras);

  /// The records as they were, and the descriptors of their own extra bytes.
  const RecordShape& shape() const { return shape_; }
  std::span<const Descriptor> descriptors() const { return descriptors_; }

  void restore(const std::byte* stored, std::byte* record) const;

 private:
  struct Copy {
    std::size_t from, to, bytes;
  };

  RecordShape shape_;
  std::vector<Descriptor> descriptors_;
  std::vector<Copy> copies_;
  // Where a stored record has what must be added to its fields.
  std::size_t angle_ = 0;
  std::size_t returns_ = 0;
  std::size_t class_ = 0;
  std::size_t flags_ = 0;
};

}  // namespace pointsweep::las
