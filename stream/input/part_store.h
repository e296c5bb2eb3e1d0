#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/storage/spool.h"
#include "stream/formats/common/text_store.h"
#include "stream/formats/sources.h"
#include "stream/input/early_rows.h"
#include "stream/input/row_converter.h"

namespace pointsweep {

/// The rows of many inputs, each in its own schema: in place where they lie ready in a regular file,
/// or else in a spool. It holds a few hundred bytes per input, and few files open.
class PartStore {
 public:
  explicit PartStore(Runtime& runtime);

  /// Takes all rows of an input, or none if that throws. `early` has them if they are decoded already.
  void add(const std::string& path, InputFile& input, EarlyRows* early = nullptr);

  std::size_t parts() const { return parts_.size(); }
  std::uint64_t size() const { return size_; }
  std::span<const std::uint64_t> starts() const { return starts_; }
  const std::string& path(std::size_t part) const { return parts_[part].path; }
  FileType type(std::size_t part) const { return parts_[part].type; }
  Schema schema(std::size_t part) const;
  /// What the text fields of all rows refer to; null if there are none.
  std::shared_ptr<const TextStore> texts() const { return texts_; }

  /// Has `read` multiply a part's colours. Call it before `convert_to`.
  void scale_colors(std::size_t part, double factor) { parts_[part].color_factor = factor; }
  /// Likewise for adding to its GPS times.
  void shift_times(std::size_t part, double seconds) { parts_[part].time_shift = seconds; }
  /// Whole rows of one part in its own schema. Thread-safe.
  void read_as_stored(std::size_t index, std::uint64_t row, std::span<std::byte> into) const;
  std::uint64_t size(std::size_t part) const { return parts_[part].count; }

  /// Sets the schema that `read` gives.
  void convert_to(const Schema& schema);
  /// Thread-safe, like `consume`.
  void read(std::uint64_t first, std::span<std::byte> into) const;
  void consume(std::uint64_t first, std::uint64_t count);
  /// Two rows like those of `read`, whose coordinates are the extremes of a part's and whose other fields
  /// mean nothing. False if only a pass over the part would tell.
  bool read_corners(std::size_t part, std::span<std::byte> into) const;
  /// An InputError if the part's file has changed since it was added.
  void verify_unchanged(std::size_t part) const;

 private:
  struct Part {
    std::string path;
    FileType type;
    std::optional<FileStamp> stamp;
    std::uint64_t count = 0;
    std::uint64_t offset = 0;  ///< Of the first row, in the file or the spool.
    std::size_t layout = 0;
    Vec3 scales{};  ///< Of the coordinates: tiles differ in these alone, so they are not in the layout.
    Vec3 offsets{};
    double color_factor = 1;
    double time_shift = 0;
    std::optional<StoredBox> box;
    bool in_place = false;
    bool converts = false;
    std::shared_ptr<const RowUnpacker> unpacker;  ///< Of records in place that are not yet rows.
  };
  struct OpenFile {
    std::size_t part;
    std::shared_ptr<const File> file;
  };
  struct KnownConverter {
    std::size_t part;
    std::shared_ptr<const RowConverter> converter;
  };
  using RangeVisitor = std::function<void(std::size_t part, std::uint64_t row, std::uint64_t count)>;

  void set_layout(Part& part, const Schema& schema);
  void spool_rows(Part& part, InputFile& input);
  void adopt_rows(Part& part, InputFile& input, EarlyRows& early);
  void for_each_range(std::uint64_t first, std::uint64_t count, const RangeVisitor& visit) const;
  void read_in_place(std::size_t part, std::uint64_t offset, std::span<std::byte> into) const;
  void read_unpacked(std::size_t index, std::uint64_t row, std::span<std::byte> into) const;
  void read_converted(std::size_t part, std::uint64_t row, std::span<std::byte> into) const;
  std::shared_ptr<const File> file_of(std::size_t part) const;
  std::shared_ptr<const RowConverter> converter_of(std::size_t part) const;

  Runtime& runtime_;
  Spool spool_;
  std::shared_ptr<TextStore> texts_;
  Buffer<Part> parts_;
  Buffer<std::uint64_t> starts_;
  Buffer<Reservation> reservations_;  // For the paths and layouts.
  std::vector<Schema> layouts_;
  std::uint64_t size_ = 0;
  Schema schema_;
  mutable std::mutex mutex_;
  mutable std::vector<OpenFile> open_files_;        // The most recently opened last.
  mutable std::vector<KnownConverter> converters_;  // Likewise.
};

}  // namespace pointsweep
