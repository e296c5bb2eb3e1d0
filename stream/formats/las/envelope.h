#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "stream/formats/las/chunks/scheme.h"
#include "stream/formats/las/extra_ranges.h"
#include "stream/formats/las/plan.h"

namespace pointsweep::las {

/// What a header says of the records.
struct Totals {
  void add(std::span<const std::byte> records, const RecordShape& shape);
  /// Of the records that follow.
  void add(const Totals& later);

  std::uint64_t count = 0;
  std::array<std::uint64_t, 16> by_return{};  ///< Indexed by the return number.
  std::array<std::int32_t, 3> lowest{INT32_MAX, INT32_MAX, INT32_MAX};
  std::array<std::int32_t, 3> highest{INT32_MIN, INT32_MIN, INT32_MIN};
  double earliest = infinity;  ///< The times are those of extended formats only.
  double latest = -infinity;
};

/// Writes all of a file but its points: the header and VLRs before them, and the EVLRs after.
class Envelope {
 public:
  /// Writes up to the first point. `source` may be null; `most_points` decides the version.
  Envelope(ByteSink& sink, const Plan& plan, const Details* source, const Metadata& metadata,
           std::uint64_t most_points, Runtime& runtime);

  const Header& header() const { return header_; }
  std::uint64_t points_offset() const { return header_.points_offset(); }
  /// How to compress the points, unless they are plain.
  const laz::Scheme& scheme() const { return scheme_; }
  /// Takes note of records, for the ranges that descriptors state.
  void see(std::span<const std::byte> records) { ranges_.add(records); }
  ExtraRanges& ranges() { return ranges_; }
  /// Writes what follows the points, which end at `points_end`, and completes the header. For COPC, the
  /// caller has written a first EVLR of `hierarchy_bytes` there.
  void finish(const Totals& totals, std::uint64_t points_end, std::uint64_t hierarchy_bytes = 0);

 private:
  void raise_version(std::uint8_t minor) { header_.minor = std::max(header_.minor, minor); }
  void make_copc();
  /// Whether the source's own records state this CRS, in a form that suits the plan.
  bool keeps_records_of(const Crs& crs, const Plan& plan) const;
  void carry_records(const Plan& plan, bool keeps_crs);
  void add_crs(const Crs& crs, const Plan& plan, MemoryBudget& memory);
  void add_comments(std::span<const std::string> comments);
  void add_vlr(const RecordKey& key, std::string_view description, std::string_view payload);
  void announce(const Plan& plan) const;
  void write_front();
  /// Both write at `position_`.
  void write(const Record& record);
  void write(std::string_view record, std::size_t header_bytes);
  void count(const Totals& totals);

  ByteSink& sink_;
  const Details* source_;
  Monitor& monitor_;
  Header header_;
  bool is_copc_;
  laz::Scheme scheme_;
  ExtraRanges ranges_;
  std::vector<std::pair<std::uint64_t, std::string>> descriptors_;  // As written, and where.
  std::uint64_t position_ = 0;
  std::vector<const Record*> carried_;
  std::vector<std::string> new_vlrs_;
  std::vector<std::string> new_evlrs_;
};

}  // namespace pointsweep::las
