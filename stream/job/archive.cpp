#include "stream/job/archive.h"

#include <array>

#include "core/base/scalar.h"
#include "core/system/memory.h"
#include "core/system/paths.h"
#include "pointsweep/error.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

namespace pointsweep::job {
namespace {

/// A record's length and checksum.
using Seal = std::array<std::uint64_t, 2>;

}  // namespace

Digest digest_of_bytes(std::span<const std::byte> bytes, Digest seed) {
  return bytes.empty() ? seed : XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

Digest digest_of_rows(std::span<const std::byte> numbers, std::span<const std::byte> rows, Digest seed) {
  const std::size_t count = numbers.size() / sizeof(std::uint32_t);
  const std::size_t bytes = count == 0 ? 0 : rows.size() / count;
  Digest sum = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const auto number = load<std::uint32_t>(&numbers[i * sizeof(std::uint32_t)]);
    sum += XXH3_64bits_withSeed(&rows[i * bytes], bytes, seed + number * 0x9E3779B97F4A7C15);
  }
  return sum;
}

std::string_view Unpacker::take(std::uint64_t bytes) {
  ensure(bytes <= rest_.size(), "a record of the job folder ends too soon");
  return std::exchange(rest_, rest_.substr(bytes)).substr(0, bytes);
}

std::uint64_t Unpacker::number() {
  std::uint64_t value = 0;
  get(value);
  return value;
}

void Unpacker::get(std::optional<std::uint64_t>& value) {
  if (const std::uint64_t stored = number(); stored != 0) value = stored;
}

void Unpacker::get(Schema& schema) {
  std::vector<Field> fields;
  get(fields);
  for (Field& field : fields) schema.add(std::move(field));
}

void seal(OutputFile& file, const std::string& record) {
  const std::uint64_t length = record.size();
  file.write(record + packed(length, digest_of_bytes(std::as_bytes(std::span(record)), length)));
  file.commit_as(file.target());
}

std::optional<std::string> unseal(const File& file) {
  const std::uint64_t size = file.stamp().value_or(FileStamp{}).size;
  Seal end{};
  if (size <= sizeof end) return std::nullopt;
  file.read_at(size - sizeof end, std::as_writable_bytes(std::span(end)));
  if (end[0] == 0 || end[0] > std::min(size - sizeof end, 256 * mebibyte)) return std::nullopt;
  std::string record(end[0], '\0');
  const std::span<std::byte> bytes = std::as_writable_bytes(std::span(record));
  file.read_at(size - sizeof end - end[0], bytes);
  if (digest_of_bytes(bytes, end[0]) != end[1]) return std::nullopt;
  return record;
}

std::optional<File> open_if_present(const std::string& path) {
  if (examine(path).kind != PathKind::file) return std::nullopt;
  try {
    return File::open(path);
  } catch (const InputError& error) {
    if (examine(path).kind != PathKind::file) return std::nullopt;
    throw ResourceError(error.what());
  }
}

void save_bytes(const std::string& path, const std::string& record) {
  OutputFile file(path, nullptr, OutputFile::Leftovers::ignore);
  seal(file, record);
}

}  // namespace pointsweep::job
