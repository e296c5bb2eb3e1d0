#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <limits>
#include <utility>

#include "core/base/common_names.h"
#include "core/base/scalar.h"
#include "core/base/utf8.h"
#include "core/tables/table_lines.h"
#include "stream/formats/common/basic_reader.h"
#include "stream/formats/common/text_store.h"
#include "stream/formats/text/readers.h"
#include "stream/formats/text/totals.h"

namespace pointsweep::text {
namespace {

/// The earliest line on which any thread met something.
class FirstLine {
 public:
  void note(std::uint64_t line) {
    std::uint64_t known = line_;
    while ((known == 0 || line < known) && !line_.compare_exchange_weak(known, line)) {
    }
  }
  /// 0 if there is none.
  std::uint64_t get() const { return line_; }

 private:
  std::atomic<std::uint64_t> line_ = 0;
};

/// What the threads have met in one column.
struct Findings {
  void note_length(std::size_t bytes) {
    std::size_t known = longest;
    while (bytes > known && !longest.compare_exchange_weak(known, bytes)) {
    }
  }

  FirstLine missing;
  FirstLine text;
  FirstLine word;
  FirstLine respelt;  // A number whose spelling is not kept.
  std::atomic<std::size_t> longest = 0;
};

/// Whether `value` differs from the integer that `cell` spells out.
bool is_rounded_integer(std::string_view cell, double value) {
  if (cell.starts_with('-')) cell.remove_prefix(1);
  const auto exact = parse_count(cell);
  return exact && (std::abs(value) >= 0x1p64 || static_cast<std::uint64_t>(std::abs(value)) != *exact);
}

/// Gives each column as 8 bytes, x, y and z first.
class TableReader final : public BasicReader {
 public:
  TableReader(ByteSource& source, Convention convention, const ReadOptions& options, Runtime& runtime)
      : monitor_(runtime.monitor),
        subject_(point_subject(convention)),
        table_(source, subject_, options.columns, runtime),
        columns_(table_.layout().plan.columns),
        findings_(columns_.size()),
        texts_(std::make_shared<TextStore>(runtime)),
        has_long_text_(runtime.charge("the lines of a text file")) {
    for (const char* axis : {"x", "y", "z"}) schema_.add({axis, ScalarType::float64});
    for (const TableColumn& column : columns_) {
      if (column.is_kept() && !is_coordinate(column.name)) schema_.add({column.name, column.type});
      positions_.push_back(column.is_kept() ? schema_.find(column.name)->position : 0);
    }
  }

  std::size_t read(std::span<std::byte> rows) override {
    const std::size_t row_bytes = schema_.row_bytes();
    const std::size_t count = is_finished_ ? 0 : table_.next(rows.size() / row_bytes);
    if (count == 0 || (table_.is_at_last_row() && totals_.leaves_out_last_row(table_))) return finish();
    has_long_text_.resize(count);
    table_.batch().parse([&](std::span<const Line> lines, std::size_t index) {
      for (const Line& line : lines) {
        has_long_text_[index] = parse(line, &rows[index * row_bytes], nullptr) ? 0 : 1;
        ++index;
      }
    });
    // Texts are stored in the order of the lines, so that the rows do not depend on the threads.
    for (std::size_t i = 0; i < count; ++i) {
      if (has_long_text_[i] != 0) parse(table_.batch().lines()[i], &rows[i * row_bytes], texts_.get());
      totals_.add(load<Vec3>(&rows[i * row_bytes]));
    }
    done_ += count;
    return count;
  }

 private:
  /// False if the line has a text that needs the store, and `texts` is null.
  bool parse(const Line& line, std::byte* row, TextStore* texts) {
    bool is_complete = true;
    const auto put = [&](std::size_t column, double value) { store(row + positions_[column], value); };
    table_.for_each_cell(line, put, [&](std::size_t column, const Cell& cell) {
      if (is_measured(line, column, cell.text))
        return parse_number(line, column, cell.text, row + positions_[column]);
      std::string room;
      const std::string_view text = cell.as_typed(room);
      const auto value = texts != nullptr ? texts->add(text) : TextStore::in_place(text);
      is_complete = is_complete && value.has_value();
      if (value) put(column, *value);
      note_text(line, column, text, value && !std::isnan(*value));
    });
    return is_complete;
  }

  /// Whether the cell's value matters, and not its spelling.
  bool is_measured(const Line& line, std::size_t column, std::string_view cell) {
    const Holding holding = columns_[column].holding;
    if (holding != Holding::integers_so_far) return holding == Holding::numbers;
    if (!is_numeric(cell) || is_padded(cell)) return false;
    if (!is_plain_integer(cell)) findings_[column].respelt.note(line.number);
    return true;
  }

  void parse_number(const Line& line, std::size_t index, std::string_view cell, std::byte* to) {
    const TableColumn& column = columns_[index];
    if (column.type != ScalarType::float64) {
      if (!parse_scalar(cell, column.type, to)) table_.fail_cell(line, column, cell);
    } else if (const auto value = parse_cell(cell, table_.layout().dialect.decimal_mark)) {
      if (std::abs(*value) >= 0x1p53 && is_rounded_integer(cell, *value)) first_rounded_.note(line.number);
      store(to, *value);
    } else if (is_missing(cell)) {
      findings_[index].missing.note(line.number);
      store(to, std::numeric_limits<double>::quiet_NaN());
    } else {
      table_.fail_cell(line, column, cell);
    }
  }

  void note_text(const Line& line, std::size_t column, std::string_view text, bool is_number) {
    Findings& found = findings_[column];
    found.note_length(text.size());
    if (is_number || (text.empty() && columns_[column].holding == Holding::words_if_any)) return;
    // A gap does not turn a column of measurements into text.
    const bool is_required = column < table_.layout().plan.required;
    if (columns_[column].holding == Holding::integers_so_far && is_missing(text) && is_required)
      return found.missing.note(line.number);
    found.text.note(line.number);
    if (!is_utf8(text)) first_in_code_page_.note(line.number);
    if (found.word.get() == 0 && !number_in_text(text)) found.word.note(line.number);
  }

  std::size_t finish() {
    if (std::exchange(is_finished_, true)) return 0;
    if (done_ == 0) monitor_.warn(fmt::format("{}: the file holds no points", table_.name()));
    FirstLine first_missing;
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      if (findings_[i].text.get() != 0) {
        add_text_field(columns_[i], findings_[i]);
      } else if (columns_[i].holding == Holding::words_if_any) {
        drop_last_field();
      } else if (const auto line = findings_[i].missing.get()) {
        first_missing.note(line);
      }
    }
    if (const auto line = first_missing.get()) {
      monitor_.warn(
          fmt::format("{}: missing values are read as NaN; the first is on line {}", table_.name(), line));
    }
    if (const auto line = first_rounded_.get()) {
      monitor_.warn(
          fmt::format("{}: integers above 2^53 among smaller numbers are rounded; the first is on line {}",
                      table_.name(), line));
    }
    if (const auto line = first_in_code_page_.get()) {
      monitor_.warn(fmt::format(
          "{}: line {}: the text is not in UTF-8, so names and codes keep the bytes of their code page; "
          "to convert them, save the file as UTF-8",
          table_.name(), line));
    }
    texts_->flush();
    if (!metadata_.text_fields.empty()) metadata_.texts = texts_;
    return 0;
  }

  void add_text_field(const TableColumn& column, const Findings& found) {
    const bool began_as_numbers = column.holding == Holding::integers_so_far;
    metadata_.text_fields.push_back(
        {column.name, std::max<std::size_t>(found.longest, began_as_numbers ? longest_number : 0),
         found.word.get() != 0});
    if (!began_as_numbers || found.respelt.get() == 0) return;
    monitor_.warn(fmt::format(
        "{}: the column {} has text from line {} on, so its number on line {} may be spelt otherwise; "
        "call the column name or code to keep every spelling",
        table_.name(), excerpt(column.name), found.text.get(), found.respelt.get()));
  }

  void drop_last_field() {
    Schema shorter;
    for (const Field& field : std::span(schema_.fields()).first(schema_.fields().size() - 1))
      shorter.add(field);
    schema_ = std::move(shorter);
  }

  Monitor& monitor_;
  Subject subject_;
  TableLines table_;
  const std::vector<TableColumn>& columns_;
  std::vector<Findings> findings_;
  std::vector<std::size_t> positions_;  // In a row, for each column.
  std::shared_ptr<TextStore> texts_;
  Buffer<std::uint8_t> has_long_text_;  // For each line of the batch.
  Totals totals_;
  FirstLine first_rounded_;
  FirstLine first_in_code_page_;
  std::uint64_t done_ = 0;
  bool is_finished_ = false;
};

}  // namespace

std::unique_ptr<Reader> open_table_reader(ByteSource& source, Convention convention,
                                          const ReadOptions& options, Runtime& runtime) {
  return narrow_columns(std::make_unique<TableReader>(source, convention, options, runtime), runtime);
}

}  // namespace pointsweep::text
