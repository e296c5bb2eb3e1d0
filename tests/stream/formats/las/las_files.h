#pragma once

#include <cstdint>
#include <cstring>
#include <string>
#include <vector>

#include "pointsweep/run.h"
#include "stream/formats/las/las.h"
#include "tests/support/runtime.h"

// LAS files built and taken apart by the byte offsets of the specification, with none of the product's code.

namespace pointsweep::test {

template <class T>
T peek(std::string_view bytes, std::size_t at) {
  T value{};
  bytes.copy(reinterpret_cast<char*>(&value), sizeof value, at);
  return value;
}

template <class T>
std::string raw(const T& value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

template <class T>
std::string poked(std::string bytes, std::size_t at, T value) {
  return bytes.replace(at, sizeof value, raw(value));
}

struct Vlr {
  std::string user;
  unsigned id = 0;
  std::string payload;

  friend bool operator==(const Vlr&, const Vlr&) = default;
};

struct LasFile {
  /// For LAZ, `points` holds the compressed bytes.
  static LasFile parse(const std::string& bytes);
  /// Leaves the bounds and the counts by return at 0.
  std::string bytes() const;
  std::string_view record(std::size_t index) const {
    return {&points.at(index * record_bytes), record_bytes};
  }

  unsigned minor = 4;
  unsigned format = 0;
  std::size_t record_bytes = 20;
  std::uint64_t count = 0;
  std::string points;
  std::vector<Vlr> vlrs;
  std::vector<Vlr> evlrs;
};

/// Records in which every field now stays, now drifts and now jumps to any value.
LasFile restless_file(unsigned format, std::size_t extra_bytes, std::size_t count);
/// A descriptor of extra bytes.
std::string descriptor(unsigned type, std::string_view name, unsigned options = 0);
/// Checks the counts and bounds of a plain file's header against its records.
void check_totals(const std::string& bytes);

struct Cloud {
  Table table;
  Metadata metadata;
};

/// Reads and writes files that are held in strings.
struct Converter : TestRuntime {
  using TestRuntime::TestRuntime;

  Cloud read(const std::string& bytes);
  std::string write(const Format& format, const Cloud& cloud);
  std::string convert(const std::string& bytes, const Format& to) { return write(to, read(bytes)); }
  bool warned(std::string_view words) const;
};

}  // namespace pointsweep::test
