#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/storage/runtime.h"
#include "pointsweep/format_options.h"
#include "pointsweep/scene.h"
#include "stream/compression/byte_stream.h"
#include "stream/crs/crs.h"

namespace pointsweep {

/// What only one format understands, such as the records of a LAS header. Its writer downcasts.
/// It may keep bytes in the runtime of its reader, which must then outlive it.
class FormatDetails {
 public:
  virtual ~FormatDetails() = default;
  /// What a writer of another format loses, in words for a warning; empty if nothing.
  virtual std::string describe() const = 0;
  /// The same, for a merged file that has the details `kept` of another input.
  virtual std::string describe_beyond(const FormatDetails& /*kept*/) const { return describe(); }
};

/// The rows and columns of an organised cloud.
struct Grid {
  std::uint64_t width = 0;
  std::uint64_t height = 0;
};

class TextStore;
struct Mesh;

/// A float64 field that holds names or codes; see `TextStore`.
struct TextField {
  std::string name;
  std::size_t longest = 0;  ///< No text has more bytes.
  bool has_words = false;   ///< Otherwise each text is empty or spells a number, as `0012` does.
};

/// All that a file says besides its points.
struct Metadata {
  Crs crs;
  std::vector<std::string> comments;
  std::optional<Grid> grid;       ///< Holds only while width * height is the number of points.
  std::vector<Station> stations;  ///< In rising order of `first`.
  std::shared_ptr<const FormatDetails> details;
  std::vector<TextField> text_fields;
  std::shared_ptr<const TextStore> texts;  ///< Set if there are such fields.
  std::shared_ptr<const Mesh> mesh;        ///< Holds only while the points keep their numbers.
  /// Set if a step has turned the coordinates into doubles: the steps and origins (`Field::scale` and
  /// `offset`) at which a format of integers should store them.
  std::optional<CoordinateGrid> lattice;
};

/// Turns a file's fixed-size records into rows. It is small and thread-safe, and outlives its reader.
class RowUnpacker {
 public:
  virtual ~RowUnpacker() = default;
  virtual std::size_t record_bytes() const = 0;
  virtual void unpack(std::span<const std::byte> records, std::byte* rows) const = 0;
};

/// Streams one file's points as rows. Malformed input is an InputError that names the place.
class Reader {
 public:
  virtual ~Reader() = default;
  /// Always has `x`, `y` and `z`.
  virtual const Schema& schema() const = 0;
  /// The number of rows, if the header settles it.
  virtual std::optional<std::uint64_t> count() const = 0;
  /// Complete once `read` has returned 0.
  virtual const Metadata& metadata() const = 0;
  /// Fills some whole rows of `rows`, which has room for at least one, and returns how many; 0 at the end.
  virtual std::size_t read(std::span<std::byte> rows) = 0;
  /// Set if `ByteSource::file` holds all `count()` rows from this offset on, exactly as `read` would
  /// give them, and the metadata is complete. They are then read in place and `read` is not called.
  virtual std::optional<std::uint64_t> rows_offset() const { return std::nullopt; }
  /// Set if what lies at `rows_offset` is not the rows themselves, but a record for each.
  virtual std::shared_ptr<const RowUnpacker> unpacker() const { return nullptr; }
};

/// What a writer knows before the first row.
struct OutputHeader {
  Schema schema;
  Metadata metadata;
  std::uint64_t count = 0;
  /// A box around all finite points, perhaps not the tightest. It may cost a pass over the input.
  std::function<Box()> bounds;
};

/// Streams rows into one file, and warns of whatever the format cannot hold.
class Writer {
 public:
  virtual ~Writer() = default;
  /// Takes whole rows, `OutputHeader::count` in all.
  virtual void write(std::span<const std::byte> rows) = 0;
  virtual void finish() = 0;
};

/// How much of a `Mesh` a format has room for.
enum class MeshRoom : std::uint8_t { none, polygons, all };

/// One file format. A reader or writer holds at most a third of the budget's working share, and may
/// use TBB. The source, sink, options and runtime outlive it.
struct Format {
  std::string_view name;
  std::vector<std::string_view> extensions;  ///< In lower case, without the dot.
  std::string_view signature;                ///< What such a file starts with; may be empty.
  std::unique_ptr<Reader> (*open_reader)(ByteSource&, const ReadOptions&, Runtime&) = nullptr;
  std::unique_ptr<Writer> (*open_writer)(ByteSink&, const OutputHeader&, const WriteOptions&,
                                         Runtime&) = nullptr;
  bool seeks_input = false;  ///< Needs `ByteSource::file`; other sources are first copied to scratch.
  bool overwrites_output =
      false;  ///< Needs `ByteSink::overwrite`; other sinks are fed from scratch at the end.
  /// Whether its writer calls `OutputHeader::bounds` for such rows; null if it never does.
  bool (*needs_bounds)(const Schema&) = nullptr;
  bool holds_text = false;  ///< Other writers get numbers only.
  MeshRoom mesh_room = MeshRoom::none;
  int color_depth = 0;          ///< That of the colours that its writer gets; 0 for any.
  bool has_other_uses = false;  ///< Beside point files of other formats, a folder's file is no input.
};

}  // namespace pointsweep
