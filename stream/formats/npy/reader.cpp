#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/base/scalar.h"
#include "core/base/utf8.h"
#include "core/tables/column_guess.h"
#include "core/tables/column_plan.h"
#include "core/tables/headings.h"
#include "pointsweep/error.h"
#include "stream/formats/common/basic_reader.h"
#include "stream/formats/common/column_names.h"
#include "stream/formats/common/text_store.h"
#include "stream/formats/npy/columns.h"
#include "stream/formats/npy/npy.h"

namespace pointsweep::npy {
namespace {

using Names = std::vector<std::string>;

/// IEEE 754's binary16: a sign, 5 bits of exponent and 10 of fraction.
float from_half(std::uint16_t bits) {
  const int exponent = bits >> 10 & 31;
  const int fraction = bits & 1023;
  const float special =
      fraction == 0 ? std::numeric_limits<float>::infinity() : std::numeric_limits<float>::quiet_NaN();
  const float magnitude = exponent == 31
                              ? special
                              : std::ldexp(static_cast<float>(exponent == 0 ? fraction : fraction + 1024),
                                           std::max(exponent, 1) - 25);
  return bits >> 15 != 0 ? -magnitude : magnitude;
}

ScalarType field_type(const Type& type) {
  return type.scalar().value_or(type.is_text() ? ScalarType::float64 : ScalarType::float32);
}

class NpyReader final : public BasicReader {
 public:
  NpyReader(const ByteSource& source, const ReadOptions& options, Runtime& runtime)
      : source_(source),
        monitor_(runtime.monitor),
        header_(read_header(source)),
        array_(array_of(header_, source.name())),
        texts_(std::make_shared<TextStore>(runtime)),
        records_(runtime.charge("a block of input")) {
    check_size();
    count_ = array_.rows;
    metadata_.grid = array_.grid;
    make_schema(!header_.is_plain         ? own_names()
                : options.columns.empty() ? guessed_names()
                                          : given_names(options.columns));
  }

  std::size_t read(std::span<std::byte> rows) override {
    const std::size_t row_bytes = schema_.row_bytes();
    const std::size_t count = load_records(rows.size() / row_bytes);
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t column = 0; column < array_.columns.size(); ++column) {
        const Field& field = schema_.fields()[column];
        std::byte* to = &rows[i * row_bytes + field.position];
        const Column& stored = array_.columns[column];
        stored.type.is_text() ? store(to, read_text(stored, i, field)) : read_number(stored, i, to);
      }
    }
    done_ += count;
    if (count == 0) texts_->flush();
    return count;
  }

  std::optional<std::uint64_t> rows_offset() const override {
    const bool is_verbatim = !array_.is_by_columns && schema_.row_bytes() == array_.record_bytes &&
                             std::ranges::all_of(array_.columns, [](const Column& c) {
                               return c.type.scalar() && !c.type.is_big_endian;
                             });
    return is_verbatim ? std::optional(header_.bytes) : std::nullopt;
  }

 private:
  [[noreturn]] void fail(std::string_view problem) const {
    throw InputError(fmt::format("{}: {}", source_.name(), problem));
  }

  void check_size() const {
    const std::uint64_t size = source_.file()->stamp().value().size;
    const std::uint64_t room =
        (size - std::min(size, header_.bytes)) / std::max<std::size_t>(array_.record_bytes, 1);
    if (room < array_.rows) {
      fail(
          fmt::format("byte {}: the file ends after {} of the {} points that its header declares; it is cut "
                      "short, so copy or save it again",
                      size, room, array_.rows));
    }
    if (const std::uint64_t end = header_.bytes + array_.rows * array_.record_bytes; end < size)
      monitor_.warn(fmt::format("{}: {} after the first array are ignored", source_.name(),
                                describe_bytes(size - end)));
  }

  /// Reads the next records without taking them, and returns how many.
  std::size_t load_records(std::size_t most) {
    loaded_ = std::min<std::uint64_t>({most, mebibyte / array_.record_bytes, array_.rows - done_});
    records_.resize(loaded_ * array_.record_bytes);
    const auto fill = [&](std::uint64_t offset, std::span<std::byte> into) {
      if (source_.file()->read_at(header_.bytes + offset, into) < into.size())
        fail("the file has shrunk; run again once it is at rest");
    };
    if (!array_.is_by_columns) fill(done_ * array_.record_bytes, records_);
    for (std::size_t i = 0; i < array_.columns.size() && array_.is_by_columns; ++i) {
      const Column& column = array_.columns[i];
      fill(array_.rows * column.position + done_ * column.type.bytes,
           std::span(records_).subspan(loaded_ * column.position, loaded_ * column.type.bytes));
    }
    return loaded_;
  }

  std::span<const std::byte> value_of(const Column& column, std::size_t row) const {
    const std::size_t at = array_.is_by_columns ? loaded_ * column.position + row * column.type.bytes
                                                : row * array_.record_bytes + column.position;
    return std::span(records_).subspan(at, column.type.bytes);
  }

  void read_number(const Column& column, std::size_t row, std::byte* to) const {
    const auto value = value_of(column, row);
    std::ranges::copy(value, to);
    if (column.type.is_big_endian) std::reverse(to, to + value.size());
    if (column.type.kind == 'f' && value.size() == 2) store(to, from_half(load<std::uint16_t>(to)));
  }

  double read_text(const Column& column, std::size_t row, const Field& field) {
    const auto value = value_of(column, row);
    std::string text(column.type.kind == 'S' ? text_of(value) : "");
    for (std::size_t at = 0; at < value.size() && column.type.kind == 'U'; at += 4) {
      const auto code = load<std::uint32_t>(&value[at]);
      append_utf8(text, column.type.is_big_endian ? __builtin_bswap32(code) : code);
    }
    text.erase(text.find_last_not_of('\0') + 1);
    TextField& found = *std::ranges::find(metadata_.text_fields, field.name, &TextField::name);
    found.longest = std::max(found.longest, text.size());
    found.has_words = found.has_words || !number_in_text(text);
    return texts_->add(text);
  }

  Names own_names() const {
    std::vector<std::string_view> headings;
    for (const Column& column : array_.columns) headings.push_back(column.name);
    Names names = text::header_names(headings, subject_);
    if (const std::string missing = subject_.missing(names); !missing.empty())
      fail(fmt::format("the array has no field {}; rename its fields, or save an array of N x 3", missing));
    return names;
  }

  Names given_names(std::string_view option) const {
    Names names = text::names_from_option(option, subject_);
    if (names.size() != array_.columns.size()) {
      fail(fmt::format("the points have {} values, but --columns names {} columns; name each",
                       array_.columns.size(), names.size()));
    }
    return names;
  }

  Names guessed_names() {
    std::vector<text::ColumnSample> samples(array_.columns.size());
    for (std::size_t row = 0, count = load_records(256); row < count; ++row) {
      for (std::size_t i = 0; i < samples.size(); ++i) {
        std::array<std::byte, 8> value{};
        read_number(array_.columns[i], row, value.data());
        samples[i].values.push_back(Field{.type = field_type(array_.columns[i].type)}.get(value.data()));
      }
    }
    Names names = text::guess_names(samples, text::Convention::none);
    number_unnamed(names);
    if (names.size() > 3) {
      monitor_.notice(fmt::format(
          "{}: the array has no names, so the columns are taken as {}; --columns names them otherwise",
          source_.name(), listed(names)));
    }
    return names;
  }

  static void number_unnamed(Names& names) {
    for (std::size_t i = 0; i < names.size(); ++i) {
      if (names[i].empty()) names[i] = fmt::format("column{}", i + 1);
    }
  }

  void make_schema(Names names) {
    number_unnamed(names);
    std::vector<Column> kept;
    Names kept_names;
    for (std::size_t i = 0; i < names.size(); ++i) {
      if (header_.is_plain && names[i] == text::left_out) continue;
      kept.push_back(array_.columns[i]);
      kept_names.push_back(names[i]);
    }
    make_distinct(kept_names);
    array_.columns = std::move(kept);
    for (std::size_t i = 0; i < kept_names.size(); ++i) {
      const Type& type = array_.columns[i].type;
      if (type.is_text() && is_coordinate(kept_names[i]))
        fail(fmt::format("the field {} holds text; convert it to numbers", kept_names[i]));
      schema_.add({kept_names[i], field_type(type)});
      if (type.is_text()) metadata_.text_fields.push_back({kept_names[i]});
    }
    if (!metadata_.text_fields.empty()) metadata_.texts = texts_;
  }

  const ByteSource& source_;
  Monitor& monitor_;
  text::Subject subject_ = text::point_subject(text::Convention::none);
  Header header_;
  Array array_;
  std::shared_ptr<TextStore> texts_;
  Buffer<std::byte> records_;
  std::size_t loaded_ = 0;
  std::uint64_t done_ = 0;
};

}  // namespace

std::unique_ptr<Reader> open_reader(ByteSource& source, const ReadOptions& options, Runtime& runtime) {
  return std::make_unique<NpyReader>(source, options, runtime);
}

}  // namespace pointsweep::npy
