#include "operators/comparing/transfer.h"

#include <fmt/core.h>

#include <cstring>

#include "core/base/common_names.h"
#include "core/base/field_types.h"
#include "core/base/scalar.h"
#include "core/base/words.h"
#include "operators/comparing/change.h"

namespace pointsweep {
namespace {

/// Colours of 8 bits are stretched when they meet those of 16.
double colour_factor(const Field& from, const Field& to) {
  return is_colour(to.name) && from.type == ScalarType::uint8 && to.type == ScalarType::uint16 ? 257 : 1;
}

/// A point without a neighbour keeps its value if it has one.
void transfer_field(Scene& scene, const std::string& name, const Neighborhood& nearest) {
  const std::pair<Field, AnyColumn> other = scene.other_field(name);
  const Field source = other.first;
  if (is_coordinate(source.name))
    throw UsageError(
        "step 'transfer': coordinates cannot be transferred; 'distance' tells how far the nearest point is");
  const std::optional<Field> own = scene.field_type(name);
  const Field target = own ? wide_enough(*own, source) : source;
  const auto old = own ? std::optional(scene.field(own->name)) : std::nullopt;
  const double old_factor = own ? colour_factor(*own, target) : 1;
  const double undefined = is_normal(source.name) ? 0 : no_distance;
  const AnyColumn values = AnyColumn::create(size_of(target.type));
  const auto compute = [=, column = other.second, is_copy = is_stored_alike(source, target),
                        factor = colour_factor(source, target)](const Batch& batch) {
    const std::byte* from = batch.bytes(column);
    const double* old_value = old ? batch.in(*old) : nullptr;
    std::byte* to = batch.bytes(values) + batch.first() * values.bytes;
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i, to += values.bytes) {
      const auto list = batch.neighbors(i);
      if (list.empty()) {
        set_or_zero(target, to, old_value == nullptr ? undefined : old_value[i] * old_factor);
      } else if (is_copy) {
        copy_short(to, from + list[0] * column.bytes, column.bytes);
      } else {
        set_or_zero(target, to, source.get(from + list[0] * column.bytes) * factor);
      }
    }
  };
  scene.enqueue({nearest, {other.second}, old ? Columns{*old} : Columns{}, {values}, compute});
  scene.publish(values, {{target.name, target.type, own ? std::nullopt : std::optional(undefined),
                          target.scale, target.offset}});
}

class Transfer final : public Step {
 public:
  explicit Transfer(const Options& options)
      : path_(other_cloud(options, "from")),
        nearest_{1, options.given("max") ? options.number("max") : infinity} {
    if (options.given("columns")) columns_ = names_in(options.text("columns"));
    if (columns_.empty()) throw UsageError("name the columns to copy, as in columns=red,green,blue");
  }

  Needs needs() const override {
    Needs needs{.published_bytes = columns_.size(), .other = {path_, columns_}};
    // As expressions, these bring along the input's own columns of any spelling.
    for (const std::string& name : columns_) needs.expressions.push_back('"' + name + '"');
    return needs;
  }

  void apply(Scene& scene) const override {
    for (const std::string& name : columns_) transfer_field(scene, name, nearest_);
    scene.enqueue(
        {.neighborhood = nearest_, .compute = [unmatched = scene.tally("unmatched")](const Batch& batch) {
           std::uint64_t count = 0;
           for (std::uint32_t i = batch.first(); i < batch.last(); ++i)
             count += batch.neighbors(i).empty() ? 1 : 0;
           *unmatched += count;
         }});
  }

 private:
  std::string path_;
  Neighborhood nearest_;
  std::vector<std::string> columns_;
};

}  // namespace

StepInfo transfer_step() {
  return {.name = "transfer",
          .summary = "Copy columns from the nearest point of another cloud",
          .effect = "the columns named",
          .options =
              {{.name = "from",
                .kind = Option::Kind::text,
                .help = "The other cloud: a file or a folder; required"},
               {.name = "columns", .kind = Option::Kind::text, .help = "With commas between them; required"},
               {.name = "max",
                .help = "A point with none so near keeps its values, and gets NaN or 0 in a new column",
                .min = 0}},
          .make = [](const Options& options) { return std::make_unique<Transfer>(options); }};
}

}  // namespace pointsweep
