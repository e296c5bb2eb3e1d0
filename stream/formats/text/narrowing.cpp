#include <tbb/task_group.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "core/base/scalar.h"
#include "stream/formats/common/basic_reader.h"
#include "stream/formats/common/column_names.h"
#include "stream/formats/common/text_store.h"
#include "stream/formats/text/column_spool.h"
#include "stream/formats/text/readers.h"

namespace pointsweep::text {
namespace {

class NarrowingReader final : public BasicReader {
 public:
  NarrowingReader(Reader& wide, Runtime& runtime)
      : wide_schema_(wide.schema()), spool_(wide_schema_.fields().size(), runtime) {
    drain(wide, runtime);
    count_ = spool_.size();
    metadata_ = wide.metadata();
    for (std::size_t i = 0; i < wide.schema().fields().size(); ++i) {
      schema_.add({wide_schema_.fields()[i].name, type_of(i)});
      const Field& field = schema_.fields().back();
      clears_nans_.push_back(!is_integer(field.type) && !is_coordinate(field.name) &&
                             find_text_field(metadata_, field) == nullptr);
    }
  }

  std::size_t read(std::span<std::byte> rows) override {
    const std::size_t row_bytes = schema_.row_bytes();
    std::size_t done = 0;
    while (done < rows.size() / row_bytes) {
      const std::size_t count = spool_.next(rows.size() / row_bytes - done);
      if (count == 0) break;
      for (std::size_t i = 0; i < clears_nans_.size(); ++i) narrow(i, &rows[done * row_bytes]);
      done += count;
    }
    return done;
  }

 private:
  /// One block is stored while the next is parsed.
  void drain(Reader& wide, Runtime& runtime) {
    const std::size_t row_bytes = wide_schema_.row_bytes();
    const std::size_t block_bytes = mebibyte / row_bytes * row_bytes;
    Buffer<std::byte> blocks(2 * block_bytes, runtime.charge("the columns of a text file"));
    std::span<std::byte> block(blocks.data(), block_bytes);
    std::span<std::byte> other(blocks.data() + block_bytes, block_bytes);
    tbb::task_group storing;
    for (std::size_t count = wide.read(block); count > 0; storing.wait()) {
      storing.run([this, rows = block.first(count * row_bytes)] { spool_.append(rows); });
      std::swap(block, other);
      count = wide.read(block);
    }
  }

  void narrow(std::size_t column, std::byte* rows) {
    const Field& field = schema_.fields()[column];
    const std::span<double> values = spool_.column(column);
    // A word such as `n/a` was kept as text in case its column had others.
    if (clears_nans_[column]) {
      std::ranges::replace_if(
          values, [](double value) { return std::isnan(value); }, std::numeric_limits<double>::quiet_NaN());
    }
    with_type(field.type, [&]<class T>(T) {
      const std::size_t row_bytes = schema_.row_bytes();
      std::byte* to = rows + field.position;
      for (const double value : values) {
        if constexpr (sizeof(T) == sizeof(double)) {
          store(to, value);
        } else {
          store(to, static_cast<T>(value));
        }
        to += row_bytes;
      }
    });
  }

  /// The channels of a colour, and the parts of a normal, share a type.
  ScalarType type_of(std::size_t column) const {
    const std::vector<Field>& fields = wide_schema_.fields();
    const std::string& name = fields[column].name;
    if (column < 3 || fields[column].type != ScalarType::float64 || name == "gps_time" ||
        find_text_field(metadata_, fields[column]) != nullptr)
      return fields[column].type;
    ColumnRange range = spool_.ranges()[column];
    for (std::size_t other = 3; other < fields.size() && (is_colour(name) || is_normal(name)); ++other) {
      if (is_colour(name) ? is_colour(fields[other].name) : is_normal(fields[other].name))
        range.add(spool_.ranges()[other]);
    }
    if (is_normal(name) || name == "curvature") range.whole = false;
    return range.type();
  }

  Schema wide_schema_;
  ColumnSpool spool_;
  std::vector<bool> clears_nans_;  // For each field.
};

}  // namespace

std::unique_ptr<Reader> narrow_columns(std::unique_ptr<Reader> wide, Runtime& runtime) {
  if (wide->schema().fields().size() == 3) return wide;
  return std::make_unique<NarrowingReader>(*wide, runtime);
}

}  // namespace pointsweep::text
