#include "stream/pipeline/input_points.h"

#include <tbb/parallel_for.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <limits>
#include <numeric>

#include "core/system/trace.h"
#include "stream/input/row_access.h"
#include "stream/pipeline/framing.h"

namespace pointsweep {
namespace {

constexpr const char* reading_purpose = "reading rows";

bool fits_floats(const Schema& schema) {
  return std::ranges::all_of(std::array{"x", "y", "z"}, [&](const char* name) {
    const Field& field = *schema.find(name);
    return !field.is_scaled() && (field.type == ScalarType::float32 || size_of(field.type) <= 2);
  });
}

std::optional<IntegerGrid> integer_grid_of(const Schema& schema) {
  IntegerGrid grid{};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const Field& field = *schema.find(std::array{"x", "y", "z"}[axis]);
    const bool is_distinct =
        field.scale > 1e-100 && field.scale < 1e100 && std::abs(field.offset) < 0x1p48 * field.scale;
    if (field.type != ScalarType::int32 || !is_distinct) return std::nullopt;
    grid.scale[axis] = field.scale;
    grid.offset[axis] = field.offset;
  }
  return grid;
}

Transfer::As form_of_positions(const PointLayout& layout) {
  if (layout.grid) return Transfer::As::stored;
  return layout.float_positions ? Transfer::As::float32 : Transfer::As::float64;
}

/// Calls `visit(first, count)` on spans of rows that hold all that are taken. Decoding a few rows in vain is
/// cheaper than another call, so only long gaps are passed over.
template <class Visit>
void for_each_taken_span(std::span<const std::uint8_t> taken, const Visit& visit) {
  constexpr std::size_t group = 32;
  const auto has_any = [&](std::size_t first) {
    return std::memchr(&taken[first], 1, std::min(group, taken.size() - first)) != nullptr;
  };
  for (std::size_t first = 0, last = 0; first < taken.size(); first = last += group) {
    while (last < taken.size() && has_any(last)) last += group;
    if (first < last) visit(first, std::min(last, taken.size()) - first);
  }
}

}  // namespace

RowRanks::RowRanks(const RowSource& rows, const RowExpression& condition, Runtime& runtime)
    : rows_(rows),
      condition_(condition),
      runtime_(runtime),
      stretch_(std::max<std::uint64_t>(1024, rows.size() / 65536)),
      counts_(rows.size() / stretch_ + 1, 0, runtime.charge(reading_purpose)) {
  const trace::Loop loop("count chosen");
  tbb::parallel_for(std::size_t{1}, counts_.size(), [&](std::size_t i) {
    const trace::Task task(loop);
    counts_[i] = count((i - 1) * stretch_, i * stretch_);
    runtime.monitor.advance(0);
  });
  std::partial_sum(counts_.begin(), counts_.end(), counts_.begin());
}

std::uint64_t RowRanks::count(std::uint64_t first, std::uint64_t last) const {
  std::uint64_t found = 0;
  for_each_block(rows_, first, last - first, runtime_.charge(reading_purpose),
                 [&](std::uint64_t start, const std::byte* rows, std::size_t count) {
                   RowFlags holds;
                   condition_.test(start, rows, count, holds.data());
                   found += std::count(holds.begin(), holds.begin() + count, 1);
                 });
  return found;
}

std::uint64_t RowRanks::before(std::uint64_t row) const {
  return counts_[row / stretch_] + count(row - row % stretch_, row);
}

PointLayout InputPoints::layout_for(const RowSource& rows, const RowSource* more) {
  const RowSource& other = more == nullptr ? rows : *more;
  const std::optional<IntegerGrid> grid = integer_grid_of(rows.schema());
  return {.float_positions = fits_floats(rows.schema()) && fits_floats(other.schema()),
          .short_indices =
              rows.size() + (more == nullptr ? 0 : more->size()) < std::numeric_limits<std::uint32_t>::max(),
          .grid = grid == integer_grid_of(other.schema()) ? grid : std::nullopt};
}

InputPoints::InputPoints(const RowSource& rows, PointLayout layout, Plan plan, Runtime& runtime)
    : rows_(rows),
      layout_(std::move(layout)),
      record_bytes_(layout_.record_bytes()),
      plan_(std::move(plan)),
      runtime_(runtime) {
  std::vector<Transfer> anchors =
      position_transfers(rows.schema(), anchor_column, form_of_positions(layout_));
  plan_.transfers.insert(plan_.transfers.begin(), anchors.begin(), anchors.end());
}

InputPoints InputPoints::with_only(const Columns& columns) const {
  InputPoints fewer = *this;
  std::erase_if(fewer.plan_.transfers, [&](const Transfer& transfer) {
    return transfer.column != anchor_column && !contains(columns, transfer.column);
  });
  return fewer;
}

std::size_t InputPoints::offset_of(AnyColumn column) const {
  if (column == anchor_column) return 0;
  if (column == index_column) return layout_.position_bytes();
  std::size_t offset = layout_.payload_offset();
  for (auto other = layout_.payload.begin(); *other != column; ++other) offset += other->bytes;
  return offset;
}

void InputPoints::fill(std::uint64_t first, const std::byte* rows, std::size_t count,
                       std::byte* records) const {
  const std::size_t stride = record_bytes_;
  if (layout_.roles) std::memset(records, 0, count * stride);
  for (const Transfer& transfer : plan_.transfers)
    transfer.run(first, rows, rows_.record_bytes(), count, records + offset_of(transfer.column), stride);
  with_coding(layout_, [=, index = plan_.first_index + first]<class Coding>(const Coding&) {
    std::byte* to = records + sizeof(typename Coding::Position);
    for (std::size_t i = 0; i < count; ++i)
      store(to + i * stride, static_cast<typename Coding::Index>(index + i));
  });
  if (!layout_.roles) return;
  RowFlags chosen;
  std::fill_n(chosen.begin(), count, plan_.may_be_chosen ? 1 : 0);
  if (plan_.chosen != nullptr) plan_.chosen->test(first, rows, count, chosen.data());
  std::byte* chosen_at = records + offset_of(layout_.roles->chosen);
  std::byte* candidate_at = records + offset_of(layout_.roles->candidates);
  for (std::size_t i = 0; i < count; ++i) {
    store(chosen_at + i * stride, chosen[i]);
    store<std::uint8_t>(candidate_at + i * stride, plan_.are_candidates ? 1 : 0);
  }
}

void InputPoints::select(std::uint64_t first, const std::byte* rows, std::size_t count,
                         RowFlags& taken) const {
  RowFlags holds;
  for (const Watch* watch : plan_.watches) {
    if (watch->has_held) continue;
    watch->condition.test(first, rows, count, holds.data());
    if (std::count(holds.begin(), holds.begin() + count, 1) > 0) watch->has_held = true;
  }
  std::fill_n(taken.begin(), count, 1);
  if (plan_.taken != nullptr) plan_.taken->test(first, rows, count, taken.data());
  if (plan_.untaken == nullptr) return;
  plan_.untaken->test(first, rows, count, holds.data());
  for (std::size_t i = 0; i < count; ++i) taken[i] = holds[i] != 0 ? 0 : taken[i];
}

void InputPoints::place(const RowFlags& taken, std::size_t count, std::byte* records) const {
  constexpr Vec3 nowhere{infinity, 0, 0};
  const std::size_t stride = record_bytes_;
  const bool takes_all = std::memchr(taken.data(), 0, count) == nullptr;
  for (std::size_t i = 0; !takes_all && i < count; ++i) {
    if (taken[i] == 0) layout_.set(records + i * stride, nowhere, 0);
  }
  if (plan_.frame != nullptr) enter_frame(*plan_.frame, records, stride, count);
  if (plan_.frame != nullptr && plan_.positions) {
    std::byte* positions = records + offset_of(*plan_.positions);
    for (std::size_t i = 0; i < count; ++i) store(positions + i * stride, load<Vec3>(records + i * stride));
  }
  if (!plan_.in_plan) return;
  for (std::byte* record = records; record < records + count * stride; record += stride) {
    const Vec3 position = layout_.position(record);
    if (std::isfinite(position.z)) layout_.set(record, {position.x, position.y, 0}, layout_.index(record));
  }
}

std::uint64_t InputPoints::renumber(std::uint64_t first, const RowFlags& taken, std::size_t count,
                                    std::byte* records, std::uint64_t rank) const {
  const std::size_t origin_at = offset_of(plan_.origins);
  for (std::size_t i = 0; i < count; rank += taken[i++]) {
    std::byte* record = records + i * record_bytes_;
    layout_.set(record, layout_.position(record), rank);
    store<std::uint64_t>(record + origin_at, first + i);
  }
  return rank;
}

void InputPoints::read(std::uint64_t first, std::span<std::byte> into) const {
  std::uint64_t rank = plan_.ranks == nullptr ? 0 : plan_.ranks->before(first);
  const BlockVisit convert = [&](std::uint64_t start, const std::byte* rows, std::size_t count) {
    std::byte* records = &into[(start - first) * record_bytes_];
    RowFlags taken;
    select(start, rows, count, taken);
    for_each_taken_span({taken.data(), count}, [&](std::size_t from, std::size_t size) {
      fill(start + from, rows + from * rows_.record_bytes(), size, records + from * record_bytes_);
    });
    place(taken, count, records);
    if (plan_.ranks != nullptr) rank = renumber(start, taken, count, records, rank);
  };
  for_each_block(rows_, first, into.size() / record_bytes_, runtime_.charge(reading_purpose), convert);
}

}  // namespace pointsweep
