#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <set>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "stream/formats/common/format.h"

namespace pointsweep {

/// Finds the metadata of one file made of many, in memory that does not grow with their headers.
class MetadataMerger {
 public:
  explicit MetadataMerger(MemoryBudget& memory) : memory_(memory) {}

  /// An InputError if an earlier input named another system, or other units.
  void add_crs(const Crs& crs, const std::string& input);
  /// Takes the inputs in order. The format's details are those of the first input with a CRS, with
  /// something to lose, and with the most fields, in that order of importance.
  void add(const Metadata& metadata, const std::string& input, std::uint64_t first_row, const Schema& schema);
  /// The store to which the rows of all inputs refer.
  void set_texts(std::shared_ptr<const TextStore> texts) { merged_.texts = std::move(texts); }

  const Metadata& result() const { return merged_; }
  /// What the result leaves out or assumes.
  std::vector<std::string> remarks() const;

 private:
  void add_comments(const std::vector<std::string>& comments);
  void add_stations(const std::vector<Station>& stations, std::uint64_t first_row);
  void add_details(const Metadata& metadata, const std::string& input, std::size_t fields);
  void add_text_fields(const Metadata& metadata, const Schema& schema);
  void add_mesh(const Metadata& metadata, const std::string& input);

  MemoryBudget& memory_;
  Metadata merged_;
  std::uint64_t inputs_ = 0;
  std::string crs_input_;
  std::string input_without_crs_;
  std::string input_without_heights_;
  std::string details_input_;
  std::tuple<bool, bool, std::size_t> details_rank_;
  std::string lost_details_;
  std::string mesh_remark_;
  std::set<std::string> number_fields_;  // Those that are no text in some input.
  std::size_t comment_bytes_ = 0;
  bool lost_comments_ = false;
  bool lost_grid_ = false;
};

}  // namespace pointsweep
