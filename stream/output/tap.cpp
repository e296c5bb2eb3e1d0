#include "stream/output/tap.h"

namespace pointsweep {
namespace {

class TappedStream final : public RowStream {
 public:
  TappedStream(std::unique_ptr<RowStream> rows, Tap& tap) : rows_(std::move(rows)), tap_(tap) {}

  const Schema& schema() const override { return rows_->schema(); }
  bool is_computed(const Field& field) const override { return rows_->is_computed(field); }
  bool keeps_order() const override { return rows_->keeps_order(); }
  std::uint64_t count(std::size_t part) const override { return rows_->count(part); }
  Box bounds() const override { return rows_->bounds(); }
  void drain(const Consumer& consume) override {
    rows_->drain([&](std::size_t part, std::span<const std::byte> rows) {
      tap_.output(schema(), rows);
      consume(part, rows);
    });
    tap_.finish();
  }

 private:
  std::unique_ptr<RowStream> rows_;
  Tap& tap_;
};

}  // namespace

std::unique_ptr<RowStream> tapped(std::unique_ptr<RowStream> rows, Tap* tap) {
  if (tap == nullptr) return rows;
  return std::make_unique<TappedStream>(std::move(rows), *tap);
}

}  // namespace pointsweep
