#include "core/engine/cloud_scene.h"

#include <fmt/core.h>

#include <algorithm>

namespace pointsweep {
namespace {

bool is_plain(const CoordinateGrid& grid, ScalarType type) {
  return std::ranges::all_of(grid.axes,
                             [&](const Field& axis) { return axis.type == type && !axis.is_scaled(); });
}

Pass snapping_pass(const CoordinateGrid& grid, Column<Vec3> old, Column<Vec3> wanted, Column<Vec3> snapped,
                   const Counter& moved) {
  const bool as_floats = is_plain(grid, ScalarType::float32);
  return {.reads_own = {old, wanted}, .writes = {snapped}, .compute = [=](const Batch& batch) {
            const Vec3* before = batch.in(old);
            const Vec3* exact = batch.in(wanted);
            Vec3* after = batch.out(snapped);
            std::uint64_t count = 0;
            for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
              const Vec3 p = as_floats ? widen(narrow(exact[i])) : grid.snap(exact[i]);
              after[i] = is_finite(p) ? p : before[i];
              count += after[i] != before[i] ? 1 : 0;
            }
            *moved += count;
          }};
}

Pass copying_pass(const CoordinateGrid& grid, AnyColumn wanted, AnyColumn snapped, const Counter& added) {
  return {.reads_own = {wanted}, .writes = {snapped}, .compute = [=](const Batch& batch) {
            const std::size_t copies = wanted.bytes / sizeof(Vec3);
            const auto* exact = reinterpret_cast<const Vec3*>(batch.bytes(wanted));
            auto* after = reinterpret_cast<Vec3*>(batch.bytes(snapped));
            std::uint64_t count = 0;
            for (std::size_t first = batch.first() * copies; first < batch.last() * copies; first += copies) {
              std::uint64_t made = 0;
              for (std::size_t i = first; i < first + copies; ++i) {
                after[i] = grid.snap(exact[i]);
                made += is_finite(after[i]) ? 1 : 0;
              }
              count += made > 0 ? made - 1 : 0;
            }
            *added += count;
          }};
}

/// Reads one published scalar back as a double.
Pass decoding_pass(AnyColumn column, const Field& field, Column<double> values) {
  return {.reads_own = {column}, .writes = {values}, .compute = [=](const Batch& batch) {
            const std::byte* from = batch.bytes(column);
            double* to = batch.out(values);
            for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
              to[i] = field.get(from + i * column.bytes);
          }};
}

}  // namespace

CloudScene::CloudScene(Runtime& runtime, std::unique_ptr<Cloud> cloud, const Schema& input,
                       InputColumns columns, std::span<const Station> stations)
    : runtime_(runtime),
      cloud_(std::move(cloud)),
      input_(input),
      stations_(stations),
      grid_{{*input.find("x"), *input.find("y"), *input.find("z")}},
      normals_(columns.normals),
      fields_(std::move(columns.fields)) {}

Outcome CloudScene::apply(const Chain& chain) {
  for (const NamedStep& named : chain) {
    step_name_ = named.name;
    named.step->apply(*this);
    ++step_;
  }
  // Copies can only be told apart once they are points of their own.
  if (pending_ && pending_->positions.bytes != sizeof(Vec3)) settle({});
  Outcome outcome{*cloud_, std::nullopt, std::nullopt, publications_, index_stride_, keeps_points_};
  if (has_moved_) outcome.positions = pending_ ? Column<Vec3>{pending_->positions} : positions_;
  if (pending_) outcome.keep = pending_->keep;
  return outcome;
}

void CloudScene::report_tallies() {
  for (Count& count : counts_) {
    count.tally.points = *count.counter;
    runtime_.monitor.report().tallies.push_back(count.tally);
  }
  for (auto& [figure, measure] : figures_) {
    figure.value = measure();
    if (!std::isnan(figure.value)) runtime_.monitor.report().figures.push_back(figure);
  }
  for (const auto& notice : notices_) {
    if (const std::string message = notice(); !message.empty()) runtime_.monitor.notice(message);
  }
}

void CloudScene::figure_later(std::string_view what, const std::function<double()>& value) {
  figures_.emplace_back(Figure{step_name_, std::string(what)}, value);
}

Counter CloudScene::tally(std::string_view what) {
  for (const Count& count : counts_) {
    if (count.step == step_ && count.tally.what == what) return count.counter;
  }
  counts_.push_back({step_, {step_name_, std::string(what)}, std::make_shared<Counter::element_type>(0)});
  return counts_.back().counter;
}

Columns CloudScene::columns() const {
  Columns columns{positions_};
  if (normals_) columns.push_back(*normals_);
  for (const auto& [name, column] : fields_) columns.push_back(column);
  for (const Publication& publication : publications_) columns.push_back(publication.column);
  return columns;
}

void CloudScene::settle(const Columns& wanted) {
  if (!pending_) return;
  Derivation derivation = *std::exchange(pending_, std::nullopt);
  derivation.carried = columns();
  derivation.carried.insert(derivation.carried.end(), wanted.begin(), wanted.end());
  cloud_ = cloud_->derive_and_finish(derivation);
}

Cloud& CloudScene::cloud() {
  settle({});
  return *cloud_;
}

std::uint64_t CloudScene::size() {
  return cloud().size();
}

void CloudScene::enqueue(Pass pass) {
  Columns wanted = pass.reads;
  wanted.insert(wanted.end(), pass.reads_own.begin(), pass.reads_own.end());
  settle(wanted);
  cloud_->enqueue(std::move(pass));
}

void CloudScene::flush(const Columns& keep) {
  settle(keep);
  Columns kept = columns();
  kept.insert(kept.end(), keep.begin(), keep.end());
  cloud_->flush(kept);
}

void CloudScene::move_to(Column<Vec3> positions) {
  const auto snapped = Column<Vec3>::create();
  enqueue(snapping_pass(grid_, positions_, positions, snapped, tally("moved")));
  positions_ = snapped;
  has_moved_ = true;
  normals_are_stale_ = true;
}

void CloudScene::set_normals(Column<Vec3f> normals) {
  normals_ = normals;
  normals_are_stale_ = false;
  if (publishes_normals_) publish_normals();
}

void CloudScene::publish_normals() {
  ensure(normals_.has_value(), "normals are published before they are set");
  publishes_normals_ = true;
  constexpr auto type = ScalarType::float32;
  publish(*normals_, {{"nx", type, 0}, {"ny", type, 0}, {"nz", type, 0}});
}

void CloudScene::publish(AnyColumn column, std::vector<OutputField> fields) {
  std::size_t bytes = 0;
  for (const OutputField& field : fields) bytes += size_of(field.type);
  ensure(bytes <= column.bytes, "published fields are larger than their column");
  // Fields published again keep their place in the output.
  const auto same = std::ranges::find_if(publications_, [&](const Publication& earlier) {
    return std::ranges::equal(earlier.fields, fields, {}, &OutputField::name, &OutputField::name);
  });
  const auto place = same - publications_.begin();
  for (const OutputField& field : fields) {
    fields_.erase(field.name);
    for (Publication& earlier : publications_) {
      for (OutputField& old : earlier.fields) {
        if (old.name == field.name) old.name.clear();
      }
    }
  }
  publications_.insert(publications_.begin() + place, {column, std::move(fields)});
  std::erase_if(publications_, [](const Publication& publication) {
    return std::ranges::all_of(publication.fields,
                               [](const OutputField& field) { return field.name.empty(); });
  });
}

bool CloudScene::has_field(std::string_view name) const {
  return input_.find(name) != nullptr ||
         std::ranges::any_of(publications_, [&](const Publication& publication) {
           return std::ranges::count(publication.fields, name, &OutputField::name) > 0;
         });
}

Column<double> CloudScene::field(std::string_view name) {
  if (const auto known = fields_.find(name); known != fields_.end()) return known->second;
  for (const Publication& publication : publications_) {
    std::size_t position = 0;
    for (const OutputField& field : publication.fields) {
      if (field.name == name) {
        const auto values = Column<double>::create();
        enqueue(decoding_pass(publication.column, {.type = field.type, .position = position}, values));
        return fields_[field.name] = values;
      }
      position += size_of(field.type);
    }
  }
  ensure(input_.find(name) == nullptr, "a step reads a field that its needs do not list");
  throw InputError(
      fmt::format("step '{}' needs the column '{}', which the input does not have", step_name_, name));
}

void CloudScene::retain(Column<std::uint8_t> keep) {
  enqueue({.reads_own = {keep}, .compute = [keep, removed = tally("removed")](const Batch& batch) {
             *removed += std::count(batch.in(keep) + batch.first(), batch.in(keep) + batch.last(), 0);
           }});
  pending_ = {.positions = std::exchange(positions_, anchor_column), .keep = keep};
  keeps_points_ = false;
}

void CloudScene::multiply(AnyColumn positions) {
  const std::size_t copies = positions.bytes / sizeof(Vec3);
  const AnyColumn snapped = AnyColumn::create(positions.bytes);
  enqueue(copying_pass(grid_, positions, snapped, tally("added")));
  const std::uint64_t inputs = std::max<std::uint64_t>(1, runtime_.monitor.report().points_in);
  if (index_stride_ > (std::uint64_t{1} << 52) / inputs / copies) {
    throw UsageError(fmt::format("step '{}' would make more than 2^52 points", step_name_));
  }
  pending_ = {.positions = snapped};
  positions_ = anchor_column;
  index_stride_ *= copies;
  has_moved_ = true;
  keeps_points_ = false;
  normals_are_stale_ = true;
  if (copies == 1) settle({});  // The output would take a missing copy for a position.
}

void CloudScene::reindex() {
  if (positions_ != anchor_column) pending_ = {.positions = std::exchange(positions_, anchor_column)};
}

}  // namespace pointsweep
