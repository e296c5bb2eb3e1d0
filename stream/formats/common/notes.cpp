#include "stream/formats/common/notes.h"

#include <algorithm>

#include "core/base/words.h"

namespace pointsweep {
namespace {

constexpr std::string_view identity_key = " crs_id ";
constexpr std::string_view wkt_key = " crs_wkt ";
constexpr std::string_view geotiff_key = " crs_keys ";

/// RPly, which Open3D and CloudCompare read PLY with, refuses lines of 1024 bytes.
constexpr std::size_t longest_note = 960;

void print_note(std::string& lines, std::string_view marker, std::string_view key, std::string text) {
  std::replace_if(
      text.begin(), text.end(), [](char c) { return c == '\n' || c == '\r' || c == '\0'; }, ' ');
  for (std::size_t at = 0; at < text.size(); at += longest_note) {
    lines.append(marker).append(key).append(text, at, longest_note).push_back('\n');
  }
}

}  // namespace

std::string print_notes(const Metadata& metadata, std::string_view marker) {
  std::string lines;
  for (const std::string& comment : metadata.comments) print_note(lines, marker, " ", comment);
  print_note(lines, marker, identity_key, metadata.crs.identity);
  print_note(lines, marker, wkt_key, metadata.crs.wkt);
  print_note(lines, marker, geotiff_key, metadata.crs.keys);
  return lines;
}

void parse_note(std::string_view text, Metadata& metadata) {
  if (text.starts_with(identity_key)) {
    metadata.crs.identity += text.substr(identity_key.size());
  } else if (text.starts_with(wkt_key)) {
    metadata.crs.wkt += text.substr(wkt_key.size());
  } else if (text.starts_with(geotiff_key)) {
    metadata.crs.keys += text.substr(geotiff_key.size());
  } else if (!trimmed(text).empty()) {
    metadata.comments.emplace_back(trimmed(text));
  }
}

}  // namespace pointsweep
