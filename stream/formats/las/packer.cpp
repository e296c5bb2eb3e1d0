#include "stream/formats/las/packer.h"

#include <fmt/core.h>

#include <algorithm>

#include "pointsweep/error.h"

namespace pointsweep::las {
namespace {

constexpr std::size_t block_bytes = 128 * kibibyte;
constexpr unsigned noise_class = 7;
constexpr unsigned high_noise_class = 18;

/// Whether a reader who gets `stored` has `value` back, in the precision that it came in.
bool reads_back(double value, double stored, const Transfer& transfer) {
  if (transfer.from.type == ScalarType::float32) return static_cast<float>(stored) == value;
  if (is_integer(transfer.from.type) && !transfer.from.is_scaled()) return std::rint(stored) == value;
  const Field& to = transfer.to.field;
  return std::abs(stored - value) <=
         std::max((std::abs(value) + std::abs(to.offset)) * 0x1p-49, std::abs(to.scale) * 1e-6);
}

}  // namespace

Packer::Packer(const Schema& schema, const Plan& plan, std::string output, Runtime& runtime)
    : schema_(schema),
      plan_(plan),
      row_bytes_(schema.row_bytes()),
      output_(std::move(output)),
      runtime_(runtime),
      repacker_(row_bytes_, plan.shape.bytes()),
      values_(block_bytes / std::max(row_bytes_, plan.shape.bytes()), runtime.charge("LAS records")),
      stored_(values_.size(), runtime.charge("LAS records")),
      finite_(runtime.charge("LAS records")),
      records_(values_.size() * plan.shape.bytes(), runtime.charge("LAS records")) {
  for (const Transfer& transfer : plan.transfers) {
    if (stores_alike(transfer.from, column_of(transfer.to))) {
      repacker_.move({transfer.from}, transfer.to);
      moved_.push_back(&transfer.to);
    } else {
      conversions_.push_back({&transfer});
    }
  }
  for (const Slot& slot : plan.shape.format.slots()) {
    const std::string& name = slot.field.name;
    if (name == "classification") class_slot_ = slot;
    const auto fills_it = [&](const Transfer& transfer) { return transfer.to.field == slot.field; };
    if ((name == "return_number" || name == "number_of_returns") &&
        std::ranges::none_of(plan.transfers, fills_it)) {
      ones_.push_back(slot);
    }
  }
}

std::span<const std::byte> Packer::pack(std::span<const std::byte> rows) {
  rows = finite_rows(rows);
  const std::size_t count = rows.size() / row_bytes_;
  const std::span records(records_.data(), count * plan_.shape.bytes());
  std::ranges::fill(records, std::byte{0});
  if (const auto move = repacker_.apply(rows.data(), records.data(), count)) refuse(*moved_[*move]);
  for (Conversion& conversion : conversions_) convert(conversion, rows.data(), count);
  complete(rows.data(), count);
  return records;
}

std::span<const std::byte> Packer::finite_rows(std::span<const std::byte> rows) {
  const std::size_t count = rows.size() / row_bytes_;
  const std::span values(values_.data(), count);
  const std::span poison(stored_.data(), count);  // NaN where a coordinate is not finite, and otherwise 0.
  const std::span axes = std::span(plan_.transfers).first(3);
  if (!may_drop_rows()) return rows;
  std::ranges::fill(poison, 0);
  for (const Transfer& axis : axes) {
    gather(axis.from, rows.data(), row_bytes_, values);
    for (std::size_t at = 0; at < count; ++at) poison[at] += values[at] * 0;
  }
  const auto finite = static_cast<std::size_t>(std::ranges::count(poison, 0));
  if (finite == count) return rows;
  dropped_ += count - finite;
  finite_.resize(finite * row_bytes_);
  for (std::size_t at = 0, kept = 0; at < count; ++at) {
    if (poison[at] == 0) copy_short(&finite_[kept++ * row_bytes_], &rows[at * row_bytes_], row_bytes_);
  }
  return finite_;
}

bool Packer::may_drop_rows() const {
  return !std::ranges::all_of(std::span(plan_.transfers).first(3),
                              [](const Transfer& axis) { return is_integer(axis.from.type); });
}

Packer::Errors Packer::errors() const {
  Errors errors(conversions_.size());
  std::ranges::transform(conversions_, errors.begin(), &Conversion::worst_error);
  return errors;
}

void Packer::add(const Errors& errors) {
  for (std::size_t at = 0; at < errors.size(); ++at)
    conversions_[at].worst_error = std::max(conversions_[at].worst_error, errors[at]);
}

void Packer::convert(Conversion& conversion, const std::byte* rows, std::size_t count) {
  const Transfer& transfer = *conversion.transfer;
  const std::span values(values_.data(), count);
  const std::span stored(stored_.data(), count);
  gather(transfer.from, rows, row_bytes_, values);
  std::ranges::copy(values, stored.begin());
  if (!scatter(stored, transfer.to, records_.data(), plan_.shape.bytes())) refuse(transfer.to);
  double worst = conversion.worst_error;
  for (std::size_t at = 0; at < count; ++at) {
    const double error = std::abs(stored[at] - values[at]);
    if (error > worst && !reads_back(values[at], stored[at], transfer)) worst = error;
  }
  conversion.worst_error = worst;
}

void Packer::complete(const std::byte* rows, std::size_t count) {
  const std::size_t record_bytes = plan_.shape.bytes();
  for (const Slot& slot : ones_) {
    for (std::size_t at = 0; at < count; ++at) {
      records_[at * record_bytes + slot.field.position] |= std::byte{1} << slot.shift;
    }
  }
  if (!plan_.outlier) return;
  const auto flags = static_cast<std::byte>(class_slot_.bits == 0 ? 0 : 0xff << class_slot_.bits);
  for (std::size_t at = 0; at < count; ++at) {
    if (rows[at * row_bytes_ + plan_.outlier->position] == std::byte{0}) continue;
    std::byte& label = records_[at * record_bytes + class_slot_.field.position];
    if ((label & ~flags) != std::byte{high_noise_class}) label = (label & flags) | std::byte{noise_class};
  }
}

void Packer::refuse(const Slot& slot) const {
  throw InputError(fmt::format("{}: a value of {} overflows its field in LAS point format {}; write PLY",
                               output_, slot.field.name, plan_.shape.format.id));
}

void Packer::report() const {
  if (dropped_ != 0) {
    runtime_.monitor.warn(
        fmt::format("{}: {} points with non-finite coordinates are left out, since LAS cannot hold them",
                    output_, dropped_));
  }
  std::string rounded;
  for (const Conversion& conversion : conversions_) {
    if (conversion.worst_error == 0) continue;
    rounded += fmt::format("{}{} by up to {:.2g}", rounded.empty() ? "" : ", ",
                           conversion.transfer->from.name, conversion.worst_error);
  }
  if (!rounded.empty())
    runtime_.monitor.warn(fmt::format("{}: the integers of LAS round {}", output_, rounded));
}

}  // namespace pointsweep::las
