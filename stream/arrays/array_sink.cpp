#include "stream/arrays/array_sink.h"

#include <fmt/core.h>
#include <tbb/parallel_for.h>

#include <algorithm>
#include <cstring>
#include <limits>
#include <unordered_map>
#include <utility>

#include "core/base/scalar.h"
#include "core/system/address_space.h"
#include "stream/arrays/kept_header.h"
#include "stream/crs/systems.h"
#include "stream/formats/common/text_store.h"
#include "stream/input/row_access.h"

namespace pointsweep {
namespace {

/// The texts of a column of `TextStore` values, each once.
Array as_texts(const Array& values, std::size_t size, const TextStore& store, Monitor& monitor) {
  Array result = new_array(values.name, ScalarType::uint32, size);
  std::vector<std::string>& texts = result.texts.emplace();
  std::unordered_map<std::string, std::uint32_t> positions;
  TextStore::Cursor cursor(store);
  for (std::size_t point = 0; point < size; ++point) {
    if (point % most_block_rows == 0) monitor.advance(0);
    if (texts.size() == std::numeric_limits<std::uint32_t>::max())
      throw ResourceError(fmt::format("the column '{}' has too many texts; read it in chunks", values.name));
    const auto [entry, is_new] = positions.try_emplace(
        std::string(cursor.text(values_of<double>(values)[point])), static_cast<std::uint32_t>(texts.size()));
    if (is_new) texts.push_back(entry->first);
    values_of<std::uint32_t>(result)[point] = entry->second;
  }
  return result;
}

}  // namespace

Array new_array(std::string name, ScalarType type, std::size_t count) {
  const std::size_t bytes = std::clamp<std::uint64_t>(count, 1, unlimited_memory / 64) * size_of(type);
  Array array{.name = std::move(name), .type = type, .stride = static_cast<std::ptrdiff_t>(size_of(type))};
  if (bytes < 256 * kibibyte) {
    array.owner = {::operator new(bytes), [](void* block) { ::operator delete(block); }};
  } else if (void* mapped = map_memory(bytes)) {
    array.owner = {mapped, [bytes](void* block) { unmap_memory(block, bytes); }};
  } else {
    throw ResourceError(
        fmt::format("the system refused {} of memory for the array '{}'; work in chunks, or on files",
                    describe_bytes(bytes), array.name));
  }
  array.data = values_of<std::byte>(array);
  return array;
}

ArraySink::ArraySink(const Schema& rows, Schema wanted, std::size_t expected)
    : row_bytes_(rows.row_bytes()), wanted_(std::move(wanted)), capacity_(expected) {
  for (const Field& field : wanted_.fields()) {
    fields_.push_back(*rows.find(field.name));
    arrays_.push_back(new_array(field.name, field.is_scaled() ? ScalarType::float64 : field.type, expected));
  }
}

void ArraySink::reserve(std::size_t points) {
  if (points <= capacity_) return;
  capacity_ = std::max(points, 2 * capacity_);
  for (Array& array : arrays_) {
    Array larger = new_array(array.name, array.type, capacity_);
    std::memcpy(larger.owner.get(), array.data, size_ * size_of(array.type));
    array = std::move(larger);
  }
}

void ArraySink::scatter(const std::byte* rows, std::size_t count, std::size_t first) {
  for (std::size_t column = 0; column < fields_.size(); ++column) {
    const Field& field = fields_[column];
    std::byte* to = values_of<std::byte>(arrays_[column]) + first * size_of(arrays_[column].type);
    if (field.is_scaled()) {
      decode_field<double>(field, rows, row_bytes_, count, to, sizeof(double));
      continue;
    }
    with_type(field.type, [=, from = rows + field.position, stride = row_bytes_]<class T>(T) {
      for (std::size_t i = 0; i < count; ++i) store(to + i * sizeof(T), load<T>(from + i * stride));
    });
  }
}

void ArraySink::append(std::span<const std::byte> rows) {
  const std::size_t count = rows.size() / row_bytes_;
  const std::size_t block = 32 * kibibyte / row_bytes_ + 1;  // Stays in the cache from column to column.
  reserve(size_ + count);
  tbb::parallel_for(std::size_t{0}, count, block, [&](std::size_t first) {
    scatter(&rows[first * row_bytes_], std::min(block, count - first), size_ + first);
  });
  size_ += count;
}

Arrays ArraySink::finish(const Metadata& metadata, Runtime& runtime) {
  for (std::size_t column = 0; column < fields_.size(); ++column) {
    if (find_text_field(metadata, fields_[column]) != nullptr)
      arrays_[column] = as_texts(arrays_[column], size_, *metadata.texts, runtime.monitor);
  }
  const KeptHeader header{wanted_, metadata, size_, wkt_of(metadata.crs, runtime.memory)};
  return {size_, std::move(arrays_), header.wkt, header.pack()};
}

}  // namespace pointsweep
