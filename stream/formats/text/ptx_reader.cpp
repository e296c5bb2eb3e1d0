#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <limits>

#include "core/base/scalar.h"
#include "core/tables/layout.h"
#include "core/tables/line_batch.h"
#include "core/tables/utf8_source.h"
#include "stream/formats/common/basic_reader.h"
#include "stream/formats/common/limits.h"
#include "stream/formats/text/readers.h"

namespace pointsweep::text {
namespace {

constexpr std::array ptx_columns{"x", "y", "z", "intensity", "red", "green", "blue", "nx", "ny", "nz"};
constexpr std::size_t first_normal = 7;

/// The numbers on a line; the others are 0.
struct Values {
  Vec3 vector(std::size_t first = 0) const {
    return {numbers[first], numbers[first + 1], numbers[first + 2]};
  }
  void set(std::size_t first, const Vec3& v) {
    for (std::size_t axis = 0; axis < 3; ++axis) numbers[first + axis] = v[axis];
  }
  /// A cell of the grid in which the scanner got no return.
  bool is_gap() const { return count >= 3 && vector() == Vec3{0, 0, 0}; }

  std::array<double, ptx_columns.size()> numbers{};
  std::size_t count = 0;
};

/// A PTX file is a series of scans. Each has ten lines of header: columns, rows, the scanner's position
/// and axes, and a matrix for row vectors. A line for each cell follows, column by column.
class PtxReader final : public BasicReader {
 public:
  PtxReader(ByteSource& source, Runtime& runtime)
      : monitor_(runtime.monitor), text_(source), input_(text_, runtime), batch_(runtime) {
    keep_columns(ptx_columns.size());
    if (!begin_scan()) input_.fail_at_line("the file is empty; copy or export it again");
  }

  std::size_t read(std::span<std::byte> rows) override {
    while (done_ == declared_) {
      if (!begin_scan()) return finish();
    }
    constexpr std::size_t row_bytes = sizeof Values::numbers;
    const std::size_t count = fill(std::min<std::uint64_t>(rows.size() / row_bytes, declared_ - done_));
    if (count == 0) {
      input_.fail_at_line(fmt::format(
          "the file ends after {} of the {} points that its headers declare; it is cut short or a count is "
          "false, so copy or export it again",
          done_, declared_));
    }
    find_width();
    batch_.parse([&](std::span<const Line> lines, std::size_t index) {
      for (const Line& line : lines) store(rows.data() + index++ * row_bytes, point_on(line).numbers);
    });
    done_ += count;
    return count;
  }

 private:
  std::size_t fill(std::uint64_t most) {
    return batch_.fill(input_, most, [](std::string_view line) { return trimmed(line).empty(); });
  }

  void keep_columns(std::size_t count) {
    schema_ = {};
    for (std::size_t i = 0; i < count; ++i) schema_.add({ptx_columns.at(i), ScalarType::float64});
  }

  [[noreturn]] void fail(const Line& line, std::string_view expected) const {
    input_.fail_at_line(
        line.number,
        fmt::format("expected {}, but found {}; the line is damaged or the count of {} points so "
                    "far is false, so export the file again",
                    expected, excerpt(line.text), declared_));
  }

  Values values_on(const Line& line) const {
    Values values;
    for (Cells cells(line.text, {});; ++values.count) {
      const bool has_room = values.count < ptx_columns.size();
      if (has_room && cells.next_plain(values.numbers[values.count])) continue;
      const auto cell = cells.next();
      if (!cell) return values;
      const auto number = parse_cell(*cell, cell->find(',') == std::string_view::npos ? '.' : ',');
      if (!number || !has_room) fail(line, "up to 10 numbers");
      values.numbers[values.count] = *number;
    }
  }

  Line header_line() {
    if (fill(1) == 0) input_.fail_at_line("the file ends within a scan's header; copy or export it again");
    return batch_.lines().front();
  }

  std::uint64_t dimension(const Line& line) const {
    const auto count = count_on(line.text);
    if (!count || *count > std::numeric_limits<std::uint32_t>::max())
      fail(line, "a scan's number of columns or rows");
    return *count;
  }

  Vec3 header_vector(std::size_t count) {
    const Line line = header_line();
    const Values values = values_on(line);
    if (values.count != count || !is_finite(values.vector())) {
      fail(line, fmt::format("{} numbers of a scan's pose", count));
    }
    return values.vector();
  }

  /// False at the end of the file.
  bool begin_scan() {
    if (fill(1) == 0) return false;
    const std::uint64_t columns = dimension(batch_.lines().front());
    const std::uint64_t rows = dimension(header_line());
    const Vec3 position = header_vector(3);
    for (int axis = 0; axis < 3; ++axis) header_vector(3);
    for (Vec3& axis : axes_) axis = header_vector(4);
    shift_ = header_vector(4);
    if (metadata_.stations.size() == limits::scans) {
      input_.fail_at_line(
          fmt::format("there are more scans than the limit of {}; export fewer to a file", limits::scans));
    }
    if (columns * rows > 0) {
      metadata_.grid = declared_ == 0 ? std::optional(Grid{rows, columns}) : std::nullopt;
      // Points that are already registered have no shift, and only the position says where the scanner was.
      metadata_.stations.push_back({declared_, shift_ == Vec3{0, 0, 0} ? position : shift_});
    }
    declared_ += columns * rows;
    width_ = 0;
    return true;
  }

  /// A scan's first return settles its columns: gaps may have fewer.
  void find_width() {
    for (const Line& line : batch_.lines()) {
      if (width_ != 0) return;
      const Values values = values_on(line);
      if (values.is_gap()) continue;
      width_ = values.count;
      if (width_ != 3 && width_ != 4 && width_ != 7 && width_ != 10)
        fail(line, "a point of 3, 4, 7 or 10 numbers");
      widest_ = std::max(widest_, width_);
      narrowest_ = std::min(narrowest_, width_);
    }
  }

  Vec3 turn(const Vec3& v) const { return axes_[0] * v.x + axes_[1] * v.y + axes_[2] * v.z; }

  Values point_on(const Line& line) const {
    Values values = values_on(line);
    if (values.is_gap()) {
      constexpr double nan = std::numeric_limits<double>::quiet_NaN();
      values.set(0, {nan, nan, nan});
      return values;
    }
    if (values.count != width_) fail(line, fmt::format("a point of {} numbers", width_));
    values.set(0, turn(values.vector()) + shift_);
    if (width_ > first_normal) values.set(first_normal, turn(values.vector(first_normal)));
    return values;
  }

  std::size_t finish() {
    keep_columns(widest_);
    if (narrowest_ < widest_) {
      monitor_.warn(
          fmt::format("{}: some scans have no '{}' column, and their points get 0 for what is missing",
                      input_.name(), ptx_columns.at(narrowest_)));
    }
    return 0;
  }

  Monitor& monitor_;
  Utf8Source text_;
  InputBuffer input_;
  LineBatch batch_;
  std::array<Vec3, 3> axes_{};
  Vec3 shift_{};
  std::uint64_t declared_ = 0;
  std::uint64_t done_ = 0;
  std::size_t width_ = 0;
  std::size_t widest_ = 3;
  std::size_t narrowest_ = ptx_columns.size();
};

}  // namespace

std::unique_ptr<Reader> open_ptx_reader(ByteSource& source, const ReadOptions& /*options*/,
                                        Runtime& runtime) {
  return narrow_columns(std::make_unique<PtxReader>(source, runtime), runtime);
}

}  // namespace pointsweep::text
