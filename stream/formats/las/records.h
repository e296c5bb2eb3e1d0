#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "core/storage/spool.h"
#include "stream/formats/las/header.h"

namespace pointsweep::las {

struct RecordKey {
  std::string_view user;
  std::uint16_t id;
};

inline constexpr RecordKey wkt_key{"LASF_Projection", 2112};
inline constexpr RecordKey geotiff_key{"LASF_Projection", 34735};
inline constexpr RecordKey geotiff_numbers_key{"LASF_Projection", 34736};
inline constexpr RecordKey liblas_wkt_key{"liblas", 2112};
inline constexpr RecordKey text_key{"LASF_Spec", 3};
inline constexpr RecordKey extra_bytes_key{"LASF_Spec", 4};
inline constexpr RecordKey laz_key{"laszip encoded", 22204};
inline constexpr RecordKey compatibility_key{"lascompatible", 22204};
inline constexpr RecordKey copc_key{"copc", 1};
inline constexpr RecordKey copc_hierarchy_key{"copc", 1000};

inline constexpr std::size_t longest_vlr = 65535;
inline constexpr std::size_t vlr_header_bytes = 54;
inline constexpr std::size_t evlr_header_bytes = 60;

/// A range of the bytes that `Records` keeps.
struct Extent {
  std::uint64_t start = 0;
  std::uint64_t bytes = 0;
};

/// A variable length record (VLR), which precedes the points, or an extended one (EVLR), which follows.
struct Record {
  bool is(const RecordKey& key) const { return id == key.id && user() == key.user; }
  /// Whether it indexes the points by their place in the file, as COPC and LAX records do.
  bool is_index() const;
  std::size_t header_bytes() const { return extended ? evlr_header_bytes : vlr_header_bytes; }

  Text<16> user;
  std::uint16_t id = 0;
  bool extended = false;
  bool holds_waveforms = false;
  Extent whole;  ///< With its header.
};

/// All of a file but its standard header and its points, byte for byte. The bytes lie in the blob store,
/// since waveforms can take gigabytes. The runtime outlives this.
class Records {
 public:
  Records(const Input& input, const Header& header, Runtime& runtime);

  std::span<const Record> all() const { return list_; }
  /// The payload of a record that we interpret; empty if it has more than a mebibyte.
  std::string payload(const Record& record) const;
  /// That of the first record with this key.
  std::optional<std::string> payload(const RecordKey& key) const;

  /// What the writer put after the standard header, and between the last VLR and the points.
  Extent header_tail() const { return header_tail_; }
  Extent padding() const { return padding_; }
  /// Where the file's EVLRs start, or else its size.
  std::uint64_t points_end() const { return points_end_; }

  void copy(Extent extent, ByteSink& sink) const;

 private:
  template <class Length>
  std::uint64_t list(const Input& input, std::uint64_t count, Extent range, std::uint64_t kept_at);
  void keep(const Input& input, std::uint64_t from, std::uint64_t to);

  Runtime& runtime_;
  Spool bytes_;
  Buffer<Record> list_;
  Extent header_tail_;
  Extent padding_;
  std::uint64_t points_end_;
};

/// A whole VLR. The payload must fit: see `longest_vlr`.
std::string make_vlr(const RecordKey& key, std::string_view description, std::span<const std::byte> payload);
std::string make_evlr(const RecordKey& key, std::string_view description, std::span<const std::byte> payload);
/// Whether a whole VLR or EVLR has this key.
bool has_key(std::string_view record, const RecordKey& key);
/// The start of an EVLR, for a payload that is written in pieces.
std::string make_evlr_header(const RecordKey& key, std::string_view description, std::uint64_t payload_bytes);

}  // namespace pointsweep::las
