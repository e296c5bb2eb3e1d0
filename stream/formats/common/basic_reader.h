#pragma once

#include "stream/formats/common/format.h"

namespace pointsweep {

/// A reader that keeps what it has learnt of the file in plain members.
class BasicReader : public Reader {
 public:
  const Schema& schema() const final { return schema_; }
  std::optional<std::uint64_t> count() const final { return count_; }
  const Metadata& metadata() const final { return metadata_; }

 protected:
  Schema schema_;
  std::optional<std::uint64_t> count_;
  Metadata metadata_;
};

}  // namespace pointsweep
