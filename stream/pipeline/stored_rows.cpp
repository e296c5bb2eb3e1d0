#include "stream/pipeline/stored_rows.h"

#include <algorithm>
#include <numeric>

#include "core/base/scalar.h"
#include "stream/input/row_access.h"
#include "stream/input/row_expression.h"

namespace pointsweep {

std::vector<std::uint64_t> StoredRows::landmarks(const RowSource& rows,
                                                 std::span<const std::uint64_t> part_starts) {
  std::vector<std::uint64_t> starts(part_starts.begin(), part_starts.end());
  for (const FileStart& file : rows.files()) starts.push_back(file.first);
  for (const Station& station : rows.stations()) starts.push_back(std::min(station.first, rows.size()));
  std::ranges::sort(starts);
  starts.erase(std::unique(starts.begin(), starts.end()), starts.end());
  return starts;
}

StoredRows::StoredRows(RowStream& rows, const RowSource& origin, std::span<const std::uint64_t> landmarks,
                       Runtime& runtime)
    : schema_(rows.schema()),
      stations_(origin.stations().begin(), origin.stations().end()),
      files_(origin.files().begin(), origin.files().end()),
      old_landmarks_(landmarks.begin(), landmarks.end()),
      new_landmarks_(landmarks.size() + 1),
      spool_(runtime, schema_.row_bytes()) {
  const std::size_t row_bytes = schema_.row_bytes();
  Buffer<std::byte> chunk((mebibyte / row_bytes + 1) * row_bytes,
                          runtime.charge("the rows between two steps"));
  std::size_t used = 0;
  rows.drain([&](std::size_t part, std::span<const std::byte> more) {
    new_landmarks_[part + 1] += more.size() / row_bytes;
    while (!more.empty()) {
      const std::size_t bytes = std::min(more.size(), chunk.size() - used);
      std::memcpy(&chunk[used], more.data(), bytes);
      more = more.subspan(bytes);
      if ((used += bytes) == chunk.size()) spool_.append({chunk.data(), std::exchange(used, 0)});
    }
  });
  spool_.append({chunk.data(), used});
  std::partial_sum(new_landmarks_.begin(), new_landmarks_.end(), new_landmarks_.begin());
  for (Station& station : stations_) station.first = moved(station.first);
  for (FileStart& file : files_) file.first = moved(file.first);
}

std::uint64_t StoredRows::moved(std::uint64_t landmark) const {
  return new_landmarks_[std::ranges::lower_bound(old_landmarks_, landmark) - old_landmarks_.begin()];
}

NumberedRows::NumberedRows(RowSource& rows, Runtime& runtime)
    : rows_(rows), runtime_(runtime), schema_(rows.schema()) {
  schema_.add({std::string(input_row_field), ScalarType::int64});
}

void NumberedRows::read(std::uint64_t first, std::span<std::byte> into) const {
  const std::size_t bytes = rows_.record_bytes();
  std::byte* to = into.data();
  for_each_block(rows_, first, into.size() / record_bytes(), runtime_.charge("reading rows"),
                 [&](std::uint64_t start, const std::byte* rows, std::size_t count) {
                   for (std::size_t i = 0; i < count; ++i, to += bytes + sizeof start) {
                     copy_short(to, rows + i * bytes, bytes);
                     store<std::uint64_t>(to + bytes, start + i);
                   }
                 });
}

}  // namespace pointsweep
