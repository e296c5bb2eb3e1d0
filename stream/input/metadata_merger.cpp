#include "stream/input/metadata_merger.h"

#include <fmt/core.h>

#include <algorithm>

#include "pointsweep/error.h"
#include "stream/crs/systems.h"
#include "stream/formats/common/mesh.h"
#include "stream/formats/common/text_store.h"

namespace pointsweep {

void MetadataMerger::add_crs(const Crs& crs, const std::string& input) {
  if (crs.empty()) return;
  if (const std::string conflict = crs_conflict(merged_.crs, crs, memory_); !conflict.empty()) {
    throw InputError(fmt::format(
        "{} and {} differ in their coordinate reference system (CRS): {}; reproject one of them, or process "
        "them separately",
        crs_input_, input, conflict));
  }
  if (input_without_heights_.empty() && !names_vertical_datum(crs)) input_without_heights_ = input;
  if (crs == merged_.crs || !says_more(crs, merged_.crs)) return;
  merged_.crs = crs;
  crs_input_ = input;
}

void MetadataMerger::add(const Metadata& metadata, const std::string& input, std::uint64_t first_row,
                         const Schema& schema) {
  ++inputs_;
  add_crs(metadata.crs, input);
  if (metadata.crs.identity.empty() && input_without_crs_.empty()) input_without_crs_ = input;
  add_comments(metadata.comments);
  add_stations(metadata.stations, first_row);
  add_details(metadata, input, schema.fields().size());
  add_text_fields(metadata, schema);
  add_mesh(metadata, input);
  lost_grid_ |= inputs_ > 1 && (merged_.grid || metadata.grid);
  merged_.grid = inputs_ == 1 ? metadata.grid : std::nullopt;
}

void MetadataMerger::add_comments(const std::vector<std::string>& comments) {
  constexpr std::size_t most_bytes = 32 * kibibyte;
  if (inputs_ == 1) {
    merged_.comments = comments;
    return;
  }
  for (const std::string& comment : comments) {
    if (std::ranges::find(merged_.comments, comment) != merged_.comments.end()) continue;
    comment_bytes_ += comment.size() + 1;
    lost_comments_ = comment_bytes_ > most_bytes;
    if (lost_comments_) return;
    merged_.comments.push_back(comment);
  }
}

void MetadataMerger::add_stations(const std::vector<Station>& stations, std::uint64_t first_row) {
  std::vector<Station>& all = merged_.stations;
  const auto append = [&](const Station& station) {
    if (!all.empty() && all.back().first == station.first) all.pop_back();  // It has no points.
    all.push_back(station);
  };
  if (!all.empty() && all.back().origin) append({first_row, std::nullopt});
  if (all.empty() && !stations.empty()) append({0, std::nullopt});
  for (const Station& station : stations) append({first_row + station.first, station.origin});
}

void MetadataMerger::add_details(const Metadata& metadata, const std::string& input, std::size_t fields) {
  if (metadata.details == nullptr) return;
  std::shared_ptr<const FormatDetails> lost = metadata.details;
  std::string owner = input;
  const std::tuple rank{!metadata.crs.identity.empty(), !lost->describe().empty(), fields};
  if (rank > details_rank_) {
    std::swap(lost, merged_.details);
    std::swap(owner, details_input_);
    details_rank_ = rank;
  }
  if (lost == nullptr || !lost_details_.empty()) return;
  if (const std::string what = lost->describe_beyond(*merged_.details); !what.empty())
    lost_details_ = fmt::format("{} has {}", owner, what);
}

void MetadataMerger::add_text_fields(const Metadata& metadata, const Schema& schema) {
  std::vector<TextField>& all = merged_.text_fields;
  for (const Field& field : schema.fields()) {
    const TextField* own = find_text_field(metadata, field);
    if (own == nullptr) number_fields_.insert(field.name);
    auto known = std::ranges::find(all, field.name, &TextField::name);
    if (known == all.end() && own == nullptr) continue;
    if (known == all.end()) known = all.insert(known, *own);
    if (number_fields_.contains(field.name)) known->longest = std::max(known->longest, longest_number);
    if (own == nullptr) continue;
    known->longest = std::max(known->longest, own->longest);
    known->has_words = known->has_words || own->has_words;
  }
}

void MetadataMerger::add_mesh(const Metadata& metadata, const std::string& input) {
  merged_.mesh = inputs_ == 1 ? metadata.mesh : nullptr;
  if (metadata.mesh == nullptr || !mesh_remark_.empty()) return;
  mesh_remark_ = fmt::format("a merged file has points only, while {} has {}; -o FOLDER/ keeps each", input,
                             metadata.mesh->describe_beyond(MeshRoom::none));
}

std::vector<std::string> MetadataMerger::remarks() const {
  std::vector<std::string> remarks;
  if (!merged_.crs.identity.empty() && !input_without_crs_.empty()) {
    remarks.push_back(
        fmt::format("not all inputs name a CRS (for one, {}); they are taken to have that of {}",
                    input_without_crs_, crs_input_));
  }
  if (!input_without_heights_.empty() && names_vertical_datum(merged_.crs)) {
    remarks.push_back(
        fmt::format("not all inputs say what their heights are measured from (for one, {}); they are taken "
                    "to agree with {}",
                    input_without_heights_, crs_input_));
  }
  if (!lost_details_.empty()) {
    remarks.push_back(fmt::format("a merged file has the header of {} only, while {}; -o FOLDER/ keeps each",
                                  details_input_, lost_details_));
  }
  if (inputs_ > 1 && !mesh_remark_.empty()) remarks.push_back(mesh_remark_);
  if (lost_comments_) remarks.emplace_back("the inputs' comments exceed 32 KiB; the later ones are left out");
  if (lost_grid_) remarks.emplace_back("a merged file cannot keep the rows and columns of organised inputs");
  return remarks;
}

}  // namespace pointsweep
