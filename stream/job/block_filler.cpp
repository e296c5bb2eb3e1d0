#include "stream/job/block_filler.h"

#include <utility>

#include "core/base/scalar.h"
#include "stream/job/stored_source.h"

namespace pointsweep::job {
namespace {
constexpr const char* purpose = "writing a chunk of rows";
}

BlockFiller::BlockFiller(const Stock& stock, const Stock::Addresses& blocks, const std::vector<bool>& is_done,
                         Schema schema, PieceWriter& writer, Runtime& runtime)
    : stock_(stock),
      blocks_(blocks),
      is_done_(is_done),
      schema_(std::move(schema)),
      writer_(writer),
      numbers_(runtime.charge(purpose)),
      rows_(runtime.charge(purpose)) {}

void BlockFiller::add(std::span<const std::byte> labelled) {
  const std::size_t bytes = schema_.row_bytes();
  for (std::size_t at = 0; at < labelled.size(); at += label_bytes + bytes) {
    const Label label = Label::from(load<double>(&labelled[at]));
    const std::uint32_t place = label.block;
    if (!label.is_wanted || !is_done_[place]) continue;
    if (place >= first_ + rooms_.size()) start_chunk(place);
    Room& room = rooms_[place - first_];
    if (room.next == room.last)
      throw UsageError("a step adds points where a job cannot tell; run without --job");
    numbers_[room.next] = load<std::uint32_t>(&labelled[at + sizeof(double)]);
    copy_short(&rows_[room.next++ * bytes], &labelled[at + label_bytes], bytes);
  }
}

void BlockFiller::flush() {
  const std::size_t bytes = schema_.row_bytes();
  for (std::size_t place = first_; const Room& room : std::exchange(rooms_, {})) {
    const std::size_t count = room.next - room.first;
    writer_.add(stock_[blocks_[place++]], schema_,
                std::as_bytes(std::span(numbers_).subspan(room.first, count)),
                std::span(rows_).subspan(room.first * bytes, count * bytes));
    written_ += count;
    add_summands(room.first, count);
  }
}

void BlockFiller::add_summands(std::size_t first, std::size_t count) {
  const Field* field = schema_.find(summand_field);
  if (field == nullptr || count == 0) return;
  std::vector<double> values(count);
  for (std::size_t i = 0; i < count; ++i)
    values[i] = load<double>(&rows_[(first + i) * schema_.row_bytes() + field->position]);
  moments_.add(values);
}

void BlockFiller::start_chunk(std::size_t member) {
  flush();
  const auto is_mate = [&](std::size_t place) {
    return stock_[blocks_[place]].shares_chunk(stock_[blocks_[member]]);
  };
  for (first_ = member; first_ > 0 && is_mate(first_ - 1);) --first_;
  std::size_t count = 0;
  for (std::size_t place = first_; place < blocks_.size() && is_mate(place); ++place) {
    rooms_.push_back({count, count, count + (is_done_[place] ? stock_[blocks_[place]].rows : 0)});
    count = rooms_.back().last;
  }
  numbers_.resize(count);
  if (count * schema_.row_bytes() > rows_.capacity()) rows_ = Buffer<std::byte>(rows_.get_allocator());
  rows_.resize(count * schema_.row_bytes());
}

}  // namespace pointsweep::job
