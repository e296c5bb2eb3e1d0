#pragma once

#include <array>
#include <span>
#include <string>
#include <vector>

#include "stream/formats/las/plan.h"
#include "stream/formats/las/repacker.h"

namespace pointsweep::las {

/// Turns rows into records by a plan, and keeps account of what that loses.
class Packer {
 public:
  /// The worst rounding so far, for each field that is converted.
  using Errors = std::vector<double>;

  /// The schema and the plan outlive the packer. `output` is for messages.
  Packer(const Schema& schema, const Plan& plan, std::string output, Runtime& runtime);

  /// Another for the same plan, with accounts of its own. Any thread may ask for one at any time.
  Packer twin() const { return {schema_, plan_, output_, runtime_}; }

  std::size_t row_bytes() const { return row_bytes_; }
  /// The most rows that `pack` takes at once.
  std::size_t block_rows() const { return values_.size(); }
  /// The records of the rows that have finite coordinates, valid until the next call.
  std::span<const std::byte> pack(std::span<const std::byte> rows);
  /// The first part of that: the rows that are not dropped.
  std::span<const std::byte> finite_rows(std::span<const std::byte> rows);
  bool may_drop_rows() const;
  Errors errors() const;
  /// Takes over those of a twin.
  void add(const Errors& errors);
  /// The same, and its count of dropped rows.
  void add(const Packer& twin) {
    add(twin.errors());
    dropped_ += twin.dropped_;
  }
  /// Warns of the points that were left out and the values that were rounded.
  void report() const;

 private:
  /// A transfer that changes the type or the scale.
  struct Conversion {
    const Transfer* transfer;
    double worst_error = 0;
  };

  void convert(Conversion& conversion, const std::byte* rows, std::size_t count);
  void complete(const std::byte* rows, std::size_t count);
  [[noreturn]] void refuse(const Slot& slot) const;

  const Schema& schema_;
  const Plan& plan_;
  std::size_t row_bytes_;
  std::string output_;
  Runtime& runtime_;
  Repacker repacker_;
  std::vector<const Slot*> moved_;
  std::vector<Conversion> conversions_;
  std::vector<Slot> ones_;  // The return counts that no field fills.
  Slot class_slot_;
  Buffer<double> values_;
  Buffer<double> stored_;
  Buffer<std::byte> finite_;
  Buffer<std::byte> records_;
  std::uint64_t dropped_ = 0;
};

}  // namespace pointsweep::las
