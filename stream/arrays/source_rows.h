#pragma once

#include <optional>
#include <string>
#include <vector>

#include "pointsweep/arrays.h"
#include "stream/arrays/array_rows.h"
#include "stream/input/input_set.h"

namespace pointsweep {

/// The rows of files, or of arrays.
class SourceRows final : public RowSource {
 public:
  /// The source and the runtime outlive it. `check` is as for an `InputSet`.
  SourceRows(const Source& source, Runtime& runtime, const InputSet::SizeCheck& check = {}) {
    if (const auto* files = std::get_if<Files>(&source)) {
      rows_ = &inputs_.emplace(Files{.inputs = files->inputs, .read = files->read}, runtime, check);
      return;
    }
    rows_ = &arrays_.emplace(std::get<Arrays>(source), runtime);
    if (check) check(rows_->schema(), rows_->size(), 0);
  }

  const Metadata& metadata() const { return inputs_ ? inputs_->metadata() : arrays_.value().metadata(); }
  std::vector<std::string> merge_remarks() const {
    return inputs_ ? inputs_->merge_remarks() : std::vector<std::string>();
  }
  void verify_unchanged() const {
    if (inputs_) inputs_->verify_unchanged();
  }

  const Schema& schema() const override { return rows_->schema(); }
  std::span<const Station> stations() const override { return rows_->stations(); }
  std::span<const FileStart> files() const override { return rows_->files(); }
  Crs crs() const override { return rows_->crs(); }
  std::uint64_t size() const override { return rows_->size(); }
  void read(std::uint64_t first, std::span<std::byte> into) const override { rows_->read(first, into); }
  void consume(std::uint64_t first, std::uint64_t count) override { rows_->consume(first, count); }

 private:
  std::optional<InputSet> inputs_;
  std::optional<ArrayRows> arrays_;
  RowSource* rows_;
};

}  // namespace pointsweep
