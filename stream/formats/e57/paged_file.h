#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/scalar.h"
#include "stream/formats/common/format.h"

namespace pointsweep::e57 {

inline constexpr std::size_t page_bytes = 1024;
inline constexpr std::size_t payload_bytes = page_bytes - 4;

/// The CRC-32C of a page's payload, as its last four bytes should be when loaded.
std::uint32_t page_checksum(const std::byte* page);

/// An E57 file, whose every page ends with a checksum. Logical offsets count payload only.
class PagedFile {
 public:
  /// Checks the file's header. `source` is a regular file.
  PagedFile(const ByteSource& source, Runtime& runtime);

  const std::string& name() const { return name_; }
  std::uint64_t size() const { return pages_ * payload_bytes; }
  std::uint64_t xml_offset() const { return xml_offset_; }
  std::uint64_t xml_bytes() const { return xml_bytes_; }

  /// The logical offset of `bytes` that start at `physical`. Fails, naming `what`, unless they are in the
  /// file.
  std::uint64_t locate(std::uint64_t physical, std::uint64_t bytes, std::string_view what) const;
  /// Verifies each page that it touches.
  void read(std::uint64_t offset, std::span<std::byte> into);
  template <class T>
  T get(std::uint64_t offset) {
    T value{};
    read(offset, std::as_writable_bytes(std::span(&value, 1)));
    return value;
  }

  /// Throws an InputError that calls the file damaged at this logical offset.
  [[noreturn]] void fail(std::uint64_t offset, std::string_view problem) const;

 private:
  /// Consecutive pages in the cache. The fields of a scan are read one after another from the same pages.
  struct Slot {
    std::uint64_t first_page = 0;
    bool loaded = false;
    std::uint32_t verified = 0;  // A bit for each page.
  };

  void read_header();
  const std::byte* page(std::uint64_t number);
  [[noreturn]] void fail_at_physical(std::uint64_t offset, std::string_view problem) const;

  const File& file_;
  std::string name_;
  Monitor& monitor_;
  std::vector<Slot> slots_;
  Buffer<std::byte> cache_;
  std::uint64_t pages_ = 0;
  std::uint64_t xml_offset_ = 0;
  std::uint64_t xml_bytes_ = 0;
};

}  // namespace pointsweep::e57
