#include "stream/arrays/array_rows.h"

#include <fmt/core.h>
#include <tbb/parallel_for.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstring>
#include <limits>
#include <set>

#include "core/base/common_names.h"
#include "core/base/scalar.h"
#include "core/base/words.h"
#include "stream/arrays/kept_header.h"
#include "stream/crs/systems.h"
#include "stream/formats/common/text_store.h"
#include "stream/output/output_metadata.h"

namespace pointsweep {
namespace {

template <class T>
T value_at(const Array& array, std::uint64_t point) {
  return load<T>(array.data + static_cast<std::ptrdiff_t>(point) * array.stride);
}

/// Whether `holds(point)` for all points.
template <class Holds>
bool all_points(std::size_t size, Runtime& runtime, const Holds& holds) {
  constexpr std::size_t stretch = 1 << 16;
  std::atomic<bool> result = true;
  tbb::parallel_for(std::size_t{0}, size, stretch, [&](std::size_t first) {
    bool all = result;
    for (std::size_t point = first; all && point < std::min(first + stretch, size); ++point)
      all = holds(point);
    if (!all) result = false;
    runtime.monitor.advance(0);
  });
  return result;
}

/// What a scaled field stores for a value; the nearest end of its range for one beyond that.
template <class T>
T steps_of(double value, double scale, double offset) {
  const double steps = (value - offset) / scale;
  if constexpr (std::is_integral_v<T>) {
    using Limits = std::numeric_limits<T>;
    if (!(steps > static_cast<double>(Limits::min()))) return Limits::min();
    return steps < static_cast<double>(Limits::max()) ? static_cast<T>(std::rint(steps)) : Limits::max();
  } else {
    return static_cast<T>(steps);
  }
}

bool fits_exactly(const Array& array, std::size_t size, const Field& field, Runtime& runtime) {
  if (!field.is_scaled() || array.type != ScalarType::float64) return false;
  return with_type(field.type, [&, scale = field.scale, offset = field.offset]<class T>(T) {
    return all_points(size, runtime, [&](std::size_t point) {
      const auto value = value_at<double>(array, point);
      const double back = static_cast<double>(steps_of<T>(value, scale, offset)) * scale + offset;
      return back == value || (std::isnan(back) && std::isnan(value));
    });
  });
}

std::vector<std::string> checked_names(const Arrays& arrays) {
  std::vector<std::string> spellings;
  for (std::set<std::string_view> seen; const Array& array : arrays.columns) {
    if (array.name.empty() || std::ranges::any_of(array.name, [](unsigned char c) { return c < ' '; }))
      throw UsageError("a column's name must not be empty, nor have control characters");
    if (!seen.insert(array.name).second)
      throw UsageError(fmt::format("there are two columns '{}'; rename or drop one", array.name));
    if (array.data == nullptr && arrays.size > 0)
      throw UsageError(fmt::format("the column '{}' has no data", array.name));
    spellings.push_back(array.name);
  }
  std::vector<std::string> names = translate_names(spellings);
  if (const std::string missing = missing_coordinates(names); !missing.empty()) {
    throw UsageError(fmt::format("the points lack {}; their columns are {}", missing,
                                 spellings.empty() ? "none" : listed(spellings)));
  }
  return names;
}

}  // namespace

ArrayRows::ArrayRows(const Arrays& arrays, Runtime& runtime) : arrays_(arrays) {
  KeptHeader header = arrays.header.empty() ? KeptHeader() : KeptHeader::unpack(arrays.header, runtime);
  metadata_ = surviving(std::move(header.metadata), arrays.keeps_numbers && arrays.size == header.count,
                        runtime.monitor);
  if (arrays.crs != header.wkt)
    metadata_.crs = arrays.crs.empty() ? Crs() : parse_crs(arrays.crs, "crs", runtime.memory);
  add_fields(header.schema, runtime);
  add_texts(runtime);
  for (std::size_t column = 0; column < arrays.columns.size(); ++column) {
    const Array& array = arrays.columns[column];
    const Field& field = schema_.fields()[column];
    lie_as_rows_ = lie_as_rows_ && !array.texts && !field.is_scaled() &&
                   array.stride == static_cast<std::ptrdiff_t>(schema_.row_bytes()) &&
                   reinterpret_cast<std::uintptr_t>(array.data) ==
                       reinterpret_cast<std::uintptr_t>(arrays.columns[0].data) + field.position;
  }
}

void ArrayRows::add_fields(const Schema& stored, Runtime& runtime) {
  const std::vector<std::string> names = checked_names(arrays_);
  std::vector<Field> fields;
  CoordinateGrid lattice;
  int gridded_axes = 0;
  bool has_left_grid = false;
  for (std::size_t column = 0; column < names.size(); ++column) {
    const Array& array = arrays_.columns[column];
    const Field* old = stored.find(names[column]);
    const bool fits = old != nullptr && !array.texts && fits_exactly(array, arrays_.size, *old, runtime);
    fields.push_back(fits ? *old : Field{names[column], array.texts ? ScalarType::float64 : array.type});
    if (!is_coordinate(names[column])) continue;
    if (array.texts) throw UsageError(fmt::format("the column '{}' must hold numbers, not text", array.name));
    if (old == nullptr || !old->is_scaled() || !is_integer(old->type)) continue;
    lattice.axes.at(names[column][0] - 'x') = *old;
    ++gridded_axes;
    has_left_grid = has_left_grid || !fits;
  }
  // Points that the caller has moved are as those that `transform` has: doubles, which a format of integers
  // stores in the steps of their file.
  const bool is_relocated = has_left_grid && gridded_axes == 3;
  if (is_relocated) metadata_.lattice = lattice;
  for (Field& field : fields) {
    if (is_relocated && is_coordinate(field.name) && field.is_scaled())
      field = {field.name, ScalarType::float64};
    schema_.add(field);
  }
}

void ArrayRows::add_texts(Runtime& runtime) {
  text_values_.resize(arrays_.columns.size());
  std::shared_ptr<TextStore> store;
  for (std::size_t column = 0; column < arrays_.columns.size(); ++column) {
    const Array& array = arrays_.columns[column];
    if (!array.texts) continue;
    const std::vector<std::string>& texts = *array.texts;
    const auto is_listed = [&](std::size_t point) {
      return value_at<std::uint32_t>(array, point) < texts.size();
    };
    if (array.type != ScalarType::uint32 || !all_points(arrays_.size, runtime, is_listed))
      throw UsageError(fmt::format("the column '{}' must hold uint32 positions in its texts", array.name));
    if (!store) store = std::make_shared<TextStore>(runtime);
    TextField& field = metadata_.text_fields.emplace_back(TextField{schema_.fields()[column].name});
    for (const std::string& text : texts) {
      if (text.size() > mebibyte)
        throw UsageError(fmt::format("the column '{}' has a text of more than 1 MiB", array.name));
      text_values_[column].push_back(store->add(text));
      field.longest = std::max(field.longest, text.size());
      field.has_words = field.has_words || !number_in_text(text);
    }
  }
  if (store) store->flush();
  metadata_.texts = store;
}

void ArrayRows::fill(std::size_t column, std::uint64_t first, std::size_t count, std::byte* rows) const {
  const Array& array = arrays_.columns[column];
  const Field& field = schema_.fields()[column];
  const auto convert = [count, to = rows + field.position, row_bytes = schema_.row_bytes(),
                        from = array.data + static_cast<std::ptrdiff_t>(first) * array.stride,
                        stride = array.stride]<class From>(From, auto converted) {
    for (std::size_t i = 0; i < count; ++i)
      store(to + i * row_bytes, converted(load<From>(from + static_cast<std::ptrdiff_t>(i) * stride)));
  };
  if (array.texts)
    return convert(std::uint32_t{},
                   [&](std::uint32_t position) { return text_values_[column].at(position); });
  with_type(field.type, [&]<class T>(T) {
    if (!field.is_scaled()) return convert(T{}, [](T value) { return value; });
    convert(double{}, [scale = field.scale, offset = field.offset](double value) {
      return steps_of<T>(value, scale, offset);
    });
  });
}

void ArrayRows::read(std::uint64_t first, std::span<std::byte> into) const {
  const std::size_t row_bytes = schema_.row_bytes();
  if (into.empty()) return;
  if (lie_as_rows_) {
    std::memcpy(into.data(), arrays_.columns[0].data + first * row_bytes, into.size());
    return;
  }
  const std::size_t count = into.size() / row_bytes;
  const std::size_t block = 16 * kibibyte / row_bytes + 1;  // Stays in the cache from column to column.
  for (std::size_t done = 0; done < count; done += block) {
    for (std::size_t column = 0; column < arrays_.columns.size(); ++column)
      fill(column, first + done, std::min(block, count - done), &into[done * row_bytes]);
  }
}

}  // namespace pointsweep
