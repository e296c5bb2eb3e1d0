#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <string>
#include <tuple>
#include <type_traits>
#include <vector>

#include "core/base/moments.h"
#include "core/system/output_file.h"
#include "pointsweep/job.h"
#include "stream/crs/crs.h"

// How a job's records become bytes. A record lists its members in `members()`, and numbers keep their bits.
// Folders of earlier formats must open, so only a file's own record can gain members, and only at its end.

namespace pointsweep::job {

using Digest = std::uint64_t;

Digest digest_of_bytes(std::span<const std::byte> bytes, Digest seed = 0);
/// The sum of the digests of equally long rows, each seeded with its 32-bit number as well.
Digest digest_of_rows(std::span<const std::byte> numbers, std::span<const std::byte> rows, Digest seed);

// These name every member, so that a new one cannot be forgotten.
inline auto members_of(ReadOptions& options) {
  auto& [format, columns, crs] = options;
  return std::tie(format, columns, crs);
}
inline auto members_of(WriteOptions& options) {
  auto& [format, ascii, scalar_prefix, color_depth] = options;
  return std::tie(format, ascii, scalar_prefix, color_depth);
}
inline auto members_of(Files& files) {
  auto& [inputs, output, read, write, skip_bad, keep, drop, tile] = files;
  return std::tie(inputs, output, read, write, skip_bad, keep, drop, tile);
}
inline auto members_of(Crs& crs) {
  auto& [wkt, identity, keys] = crs;
  return std::tie(wkt, identity, keys);
}
inline auto members_of(Settings& s) {
  return std::tie(s.memory, s.threads, s.engine, s.split, s.axis, s.order, s.scratch);
}
inline auto members_of(JobRequest& r) {
  return std::tie(r.files, r.steps, r.where, r.settings, r.shards);
}
inline auto members_of(TaskStatus& s) {
  return std::tie(s.state, s.was_reused, s.processor_seconds, s.error, s.cause, s.points_loaded);
}
inline auto members_of(Field& f) {
  return std::tie(f.name, f.type, f.scale, f.offset);
}
inline auto members_of(Tally& t) {
  return std::tie(t.step, t.what, t.points);
}
inline auto members_of(Figure& f) {
  return std::tie(f.step, f.what, f.value);
}
inline auto members_of(SkippedInput& s) {
  return std::tie(s.path, s.reason);
}
inline auto members_of(Box& b) {
  return std::tie(b.lo.x, b.lo.y, b.lo.z, b.hi.x, b.hi.y, b.hi.z);
}
template <class Record>
auto members_of(Record& record) -> decltype(record.members()) {
  return record.members();
}

class Packer {
 public:
  template <class T>
  void put(const T& value) {
    if constexpr (std::is_arithmetic_v<T> || std::is_enum_v<T>) {
      bytes_.append(reinterpret_cast<const char*>(&value), sizeof value);
    } else {
      std::apply([&](const auto&... members) { (put(members), ...); }, members_of(const_cast<T&>(value)));
    }
  }
  template <class T>
  void put(const std::vector<T>& values) {
    put<std::uint64_t>(values.size());
    for (const T& value : values) put(value);
  }
  void put(const Moments& moments) { bytes_.append(reinterpret_cast<const char*>(&moments), sizeof moments); }
  void put(const std::string& text) {
    put<std::uint64_t>(text.size());
    bytes_ += text;
  }
  void put(const std::optional<std::uint64_t>& number) { put(number.value_or(0)); }
  void put(const Schema& schema) { put(schema.fields()); }

  const std::string& bytes() const { return bytes_; }

 private:
  std::string bytes_;
};

/// Its bytes have passed a checksum, so a mistake in them is a bug.
class Unpacker {
 public:
  explicit Unpacker(std::string_view bytes) : rest_(bytes) {}

  template <class T>
  void get(T& value) {
    if constexpr (std::is_arithmetic_v<T> || std::is_enum_v<T>) {
      std::memcpy(&value, take(sizeof value).data(), sizeof value);
    } else {
      std::apply([&](auto&... members) { (get(members), ...); }, members_of(value));
    }
  }
  template <class T>
  void get(std::vector<T>& values) {
    for (std::uint64_t left = number(); left > 0; --left) get(values.emplace_back());
  }
  /// A file's own record may end early, if an earlier format has written it. Its other members stay.
  template <class Record>
  void get_record(Record& record) {
    if constexpr (std::is_arithmetic_v<Record>) {
      get(record);
    } else {
      std::apply([&](auto&... members) { ((rest_.empty() ? void() : get(members)), ...); },
                 members_of(record));
    }
  }
  void get(std::string& text) { text = take(number()); }
  void get(std::optional<std::uint64_t>& value);
  void get(Schema& schema);
  void get(Moments& moments) { std::memcpy(&moments, take(sizeof moments).data(), sizeof moments); }

 private:
  std::string_view take(std::uint64_t bytes);
  std::uint64_t number();

  std::string_view rest_;
};

template <class... Values>
std::string packed(const Values&... values) {
  Packer packer;
  (packer.put(values), ...);
  return packer.bytes();
}

template <class... Values>
Digest digest_of(const Values&... values) {
  const std::string bytes = packed(values...);
  return digest_of_bytes(std::as_bytes(std::span(bytes)));
}

/// Ends a file with `record`, its length and its checksum, and puts it in place.
void seal(OutputFile& file, const std::string& record);
/// The record at the end of a file; empty if it is damaged.
std::optional<std::string> unseal(const File& file);
/// Empty if there is no such file.
std::optional<File> open_if_present(const std::string& path);
void save_bytes(const std::string& path, const std::string& record);

template <class Record>
void save(const std::string& path, const Record& record) {
  save_bytes(path, packed(record));
}

/// Empty if the file is missing or damaged.
template <class Record>
std::optional<Record> restore(const std::optional<File>& file) {
  const std::optional<std::string> bytes = file ? unseal(*file) : std::nullopt;
  if (!bytes) return std::nullopt;
  Record record;
  Unpacker(*bytes).get_record(record);
  return record;
}

template <class Record>
std::optional<Record> restore(const std::string& path) {
  return restore<Record>(open_if_present(path));
}

}  // namespace pointsweep::job
