#include "operators/selecting/assign.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "core/base/common_names.h"
#include "core/base/expression.h"

namespace pointsweep {
namespace {

/// The type of a column that the input lacks: the usual one for LAS's codes and flags, a byte for a
/// condition, and otherwise a double.
Field new_field(const std::string& name, const Expression& expression) {
  static const std::vector<Field> usual = [] {
    std::vector<Field> fields{{"point_source_id", ScalarType::uint16}, {"gps_time", ScalarType::float64}};
    for (const char* code : {"classification", "return_number", "number_of_returns", "user_data", "synthetic",
                             "key_point", "withheld", "overlap", "outlier"}) {
      fields.push_back({code, ScalarType::uint8});
    }
    return fields;
  }();
  if (const Field* known = find_spelled(usual, name)) return *known;
  return {name, expression.is_condition() ? ScalarType::uint8 : ScalarType::float64};
}

[[noreturn]] void refuse(const Field& field, double value, std::uint64_t point, std::string_view remedy) {
  throw InputError(fmt::format("step 'assign': {}, of type {}, cannot hold {} (at point {}); {}", field.name,
                               name_of(field.type), value, point, remedy));
}

/// A scaled or floating-point field takes its nearest value; a plain integer takes only whole numbers.
void store_checked(const Field& field, double value, std::uint64_t point, std::byte* to) {
  if (!field.set(to, value))
    refuse(field, value, point, "limit it with min and max, or assign it to a new column");
  if (is_integer(field.type) && !field.is_scaled() && value != std::floor(value))
    refuse(field, value, point, "use round or floor, or assign it to a new column");
}

void publish_as(Scene& scene, const Field& field, Column<double> values) {
  const AnyColumn column = AnyColumn::create(size_of(field.type));
  const auto compute = [=](const Batch& batch) {
    const double* value = batch.in(values);
    const std::uint64_t* index = batch.in(index_column);
    std::byte* to = batch.bytes(column);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
      store_checked(field, value[i], index[i], to + i * column.bytes);
  };
  scene.enqueue({.reads_own = {values, index_column}, .writes = {column}, .compute = compute});
  scene.publish(column,
                {{.name = field.name, .type = field.type, .scale = field.scale, .offset = field.offset}});
}

struct Coordinate {
  Field field;
  Column<double> values;

  std::size_t axis() const { return static_cast<std::size_t>(field.name[0] - 'x'); }
};

/// All axes are set in one move, since a non-finite position is mended only once it is whole.
void move_points(Scene& scene, const std::vector<Coordinate>& coordinates) {
  const auto moved = Column<Vec3>::create();
  const auto compute = [=, old = scene.positions()](const Batch& batch) {
    const Vec3* before = batch.in(old);
    const std::uint64_t* index = batch.in(index_column);
    Vec3* after = batch.out(moved);
    std::copy_n(before + batch.first(), batch.size(), after + batch.first());
    std::array<std::byte, sizeof(double)> trial{};
    for (const Coordinate& coordinate : coordinates) {
      const double* value = batch.in(coordinate.values);
      for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
        if (std::isfinite(value[i])) {
          store_checked(coordinate.field, value[i], index[i], trial.data());
        } else if (is_finite(before[i])) {
          refuse(coordinate.field, value[i], index[i], "leave such points out with where or filter");
        }
        after[i][coordinate.axis()] = value[i];
      }
    }
  };
  Columns reads{scene.positions(), index_column};
  for (const Coordinate& coordinate : coordinates) reads.push_back(coordinate.values);
  scene.enqueue({.reads_own = reads, .writes = {moved}, .compute = compute});
  scene.move_to(moved);
}

/// In any case, as expressions take it.
bool is_spelled(const std::string& name, std::string_view word) {
  return std::ranges::equal(name, word, [](char a, char b) { return (a | 32) == b; });
}

class Assign final : public Step {
 public:
  explicit Assign(const Options& options) {
    for (const std::string& name : options.names()) {
      if (name == "where") continue;
      const bool is_noise = is_spelled(name, "noise");
      if (is_noise || is_spelled(name, "index") || is_spelled(name, "file")) {
        throw UsageError(
            fmt::format("{} follows from other things, and cannot be set; {}", name,
                        is_noise ? "assign classification=7 or outlier=1" : "choose another name"));
      }
      columns_.push_back(name);
      expressions_.push_back(options.text(name));
    }
    if (columns_.empty()) throw UsageError("name a column and its value, as in assign:classification=2");
  }

  Needs needs() const override { return {.is_pointwise = true, .expressions = expressions_}; }

  void apply(Scene& scene) const override {
    std::vector<Column<double>> values(expressions_.size());
    std::ranges::transform(expressions_, values.begin(),
                           [&](const std::string& text) { return scene.evaluate(text); });
    std::set<std::string> assigned;
    std::vector<Coordinate> coordinates;
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      const Field field =
          scene.field_type(columns_[i]).value_or(new_field(columns_[i], Expression(expressions_[i])));
      if (!assigned.insert(field.name).second)
        throw ColumnError(fmt::format("{} is given twice; keep one", field.name));
      is_coordinate(field.name) ? coordinates.push_back({field, values[i]})
                                : publish_as(scene, field, values[i]);
    }
    if (!coordinates.empty()) move_points(scene, coordinates);
    scene.enqueue(
        {.compute = [count = scene.tally("assigned")](const Batch& batch) { *count += batch.size(); }});
  }

 private:
  std::vector<std::string> columns_;
  std::vector<std::string> expressions_;
};

}  // namespace

StepInfo assign_step() {
  return {.name = "assign",
          .summary = "Set or add columns",
          .effect = "the columns named",
          .options = {{.name = "COLUMN",
                       .kind = Option::Kind::expression,
                       .help = "A column and its new value; give several, and all see the old values"}},
          .make = [](const Options& options) { return std::make_unique<Assign>(options); },
          .takes_among = false};
}

}  // namespace pointsweep
