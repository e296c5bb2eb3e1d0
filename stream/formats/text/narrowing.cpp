#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "core/base/scalar.h"
#include "core/storage/spool.h"
#include "stream/formats/common/basic_reader.h"
#include "stream/formats/common/column_names.h"
#include "stream/formats/common/text_store.h"
#include "stream/formats/text/readers.h"

namespace pointsweep::text {
namespace {

/// What decides the type of a column.
struct Range {
  void add(double value) {
    lowest = std::min(lowest, value);
    highest = std::max(highest, value);
    whole =
        whole && std::abs(value) < 0x1p53 && static_cast<double>(static_cast<std::int64_t>(value)) == value;
    single = single && (!std::isfinite(value) || (std::abs(value) <= std::numeric_limits<float>::max() &&
                                                  static_cast<float>(value) == value));
  }

  void add(const Range& other) {
    lowest = std::min(lowest, other.lowest);
    highest = std::max(highest, other.highest);
    whole = whole && other.whole;
    single = single && other.single;
  }

  ScalarType type() const {
    using enum ScalarType;
    for (const ScalarType candidate : {uint8, uint16, int16, int32, uint32}) {
      if (whole && holds_integer(candidate, lowest) && holds_integer(candidate, highest)) return candidate;
    }
    return single ? float32 : float64;
  }

  static bool holds_integer(ScalarType type, double value) {
    std::array<std::byte, 8> row{};
    return Field{.type = type}.set(row.data(), value);
  }

  double lowest = 0;
  double highest = 0;
  bool whole = true;
  bool single = true;
};

class NarrowingReader final : public BasicReader {
 public:
  NarrowingReader(Reader& wide, Runtime& runtime)
      : wide_schema_(wide.schema()),
        spool_(runtime, wide_schema_.row_bytes()),
        block_(mebibyte / spool_.record_bytes() * spool_.record_bytes(),
               runtime.charge("the columns of a text file")) {
    const std::vector<Range> ranges = drain(wide);
    count_ = spool_.size();
    metadata_ = wide.metadata();
    for (std::size_t i = 0; i < wide.schema().fields().size(); ++i) {
      schema_.add({wide_schema_.fields()[i].name, type_of(i, ranges)});
    }
  }

  std::size_t read(std::span<std::byte> rows) override {
    const std::size_t in = spool_.record_bytes();
    const std::size_t out = schema_.row_bytes();
    const std::size_t count =
        std::min<std::uint64_t>({rows.size() / out, block_.size() / in, spool_.size() - done_});
    if (count == 0) return 0;
    spool_.read(done_, std::span(block_).first(count * in));
    spool_.consume(done_, count);
    done_ += count;
    const std::byte* from = block_.data();
    for (const Field& field : schema_.fields()) {
      std::byte* to = rows.data() + field.position;
      if (!is_integer(field.type) && !is_coordinate(field.name) &&
          find_text_field(metadata_, field) == nullptr)
        clear_nans(from - block_.data(), count);
      with_type(field.type, [&]<class T>(T) {
        using Wide = std::conditional_t<sizeof(T) == 8, T, double>;
        for (std::size_t i = 0; i < count; ++i)
          store(to + i * out, static_cast<T>(load<Wide>(from + i * in)));
      });
      from += sizeof(double);
    }
    return count;
  }

 private:
  /// A word such as `n/a` was kept as text in case its column had others.
  void clear_nans(std::size_t position, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
      std::byte* value = &block_[position + i * spool_.record_bytes()];
      if (std::isnan(load<double>(value))) store(value, std::numeric_limits<double>::quiet_NaN());
    }
  }

  std::vector<Range> drain(Reader& wide) {
    std::vector<Range> ranges(wide_schema_.fields().size());
    while (const std::size_t count = wide.read(block_)) {
      const auto rows = std::span(block_).first(count * spool_.record_bytes());
      for (std::size_t column = 3; column < ranges.size(); ++column) {
        Range range = ranges[column];
        for (std::size_t at = column * sizeof(double); at < rows.size(); at += spool_.record_bytes()) {
          range.add(load<double>(&rows[at]));
        }
        ranges[column] = range;
      }
      spool_.append(rows);
    }
    return ranges;
  }

  /// The channels of a colour, and the parts of a normal, share a type.
  ScalarType type_of(std::size_t column, const std::vector<Range>& ranges) const {
    const std::vector<Field>& fields = wide_schema_.fields();
    const std::string& name = fields[column].name;
    if (column < 3 || fields[column].type != ScalarType::float64 || name == "gps_time" ||
        find_text_field(metadata_, fields[column]) != nullptr)
      return fields[column].type;
    Range range = ranges[column];
    for (std::size_t other = 3; other < fields.size() && (is_colour(name) || is_normal(name)); ++other) {
      if (is_colour(name) ? is_colour(fields[other].name) : is_normal(fields[other].name))
        range.add(ranges[other]);
    }
    if (is_normal(name) || name == "curvature") range.whole = false;
    return range.type();
  }

  Schema wide_schema_;
  Spool spool_;
  Buffer<std::byte> block_;
  std::uint64_t done_ = 0;
};

}  // namespace

std::unique_ptr<Reader> narrow_columns(std::unique_ptr<Reader> wide, Runtime& runtime) {
  if (wide->schema().fields().size() == 3) return wide;
  return std::make_unique<NarrowingReader>(*wide, runtime);
}

}  // namespace pointsweep::text
