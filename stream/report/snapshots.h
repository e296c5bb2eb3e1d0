#pragma once

#include <optional>

#include "stream/output/tap.h"
#include "stream/render/picture.h"
#include "stream/report/record.h"

namespace pointsweep {

/// Takes a run's before and after pictures, and its histogram, as the points go by, so that pipes and
/// overwritten inputs get them too.
class Snapshots final : public Tap {
 public:
  explicit Snapshots(RunRecord& record) : record_(record) {}

  void start(Runtime& runtime) override;
  void input(const RowSource& rows) override;
  void output(const Schema& schema, std::span<const std::byte> rows) override;
  void finish() override;

 private:
  std::string take(std::string_view title);

  RunRecord& record_;
  Runtime* runtime_ = nullptr;
  MemoryBudget memory_{unlimited_memory};  // For what outlasts the run; `start` pays for it.
  std::optional<render::Canvas> canvas_;
  std::optional<ValueCounter> distances_;
};

}  // namespace pointsweep
