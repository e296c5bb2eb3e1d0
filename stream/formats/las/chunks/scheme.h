#pragma once

#include <cstdint>
#include <string>

#include "stream/formats/las/records.h"

// The VLR that says how the points of a LAZ file are compressed.

namespace pointsweep::laz {

/// In place of the points per chunk: the chunk table gives each chunk's count.
inline constexpr std::uint32_t variable_chunks = 0xffffffff;

/// How the points of a file are coded.
struct Scheme {
  las::RecordShape shape;
  unsigned version = 0;  ///< Of the items: 1 or 2 for point formats 0 to 5, and 3 or 4 for the others.
  std::uint32_t chunk_points = variable_chunks;
  bool chunked = true;  ///< Otherwise all points are one chunk, and there is no table.
};

/// An InputError unless we can decode the file's points.
Scheme read_scheme(const las::Input& input, const las::RecordShape& shape, const las::Records& records);

/// The points per chunk that we write. Memory and threads have no say, so the bytes are repeatable.
std::uint32_t chunk_points_for(const las::RecordShape& shape);
/// What we write. Few programs read version 4, so only a `source` that has it, which may be null, keeps it.
Scheme scheme_for(const las::RecordShape& shape, const las::Records* source);
/// The payload of the record.
std::string describe_scheme(const Scheme& scheme);

}  // namespace pointsweep::laz
