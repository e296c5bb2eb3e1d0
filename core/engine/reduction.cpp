#include "core/engine/reduction.h"

#include <array>
#include <cstring>
#include <tuple>
#include <vector>

#include "core/storage/external_sorter.h"
#include "core/storage/record_writer.h"

namespace pointsweep {
namespace {

constexpr const char* purpose = "a reduction";

struct alignas(16) Member {
  std::array<std::byte, 32> value;
  GroupKey key;
  std::uint64_t index;
  std::uint64_t location;

  friend bool operator<(const Member& a, const Member& b) {
    return std::tie(a.key, a.index) < std::tie(b.key, b.index);
  }
};

/// Reads a spool's records in order, and consumes them.
class Cursor {
 public:
  Cursor(Spool& spool, Charge charge) : spool_(spool), block_(charge) {}

  const std::byte* next() {
    if (at_ == block_.size()) {
      const std::uint64_t count = std::min<std::uint64_t>(4096, spool_.size() - read_);
      block_.resize(count * spool_.record_bytes());
      spool_.read(read_, block_);
      spool_.consume(std::exchange(read_, read_ + count), count);
      at_ = 0;
    }
    return &block_[std::exchange(at_, at_ + spool_.record_bytes())];
  }

 private:
  Spool& spool_;
  Buffer<std::byte> block_;
  std::size_t at_ = 0;
  std::uint64_t read_ = 0;
};

}  // namespace

AnyColumn reduce_by_key(Cloud& cloud, Column<GroupKey> keys, AnyColumn values, const Fold& fold,
                        const Columns& keep, Runtime& runtime) {
  ensure(values.bytes <= sizeof(Member::value), "the values of a reduction are too large");
  ExternalSorter<Member> members(runtime, runtime.memory.working_share() / 4);
  cloud.enqueue(
      {.reads_own = {keys, values, index_column, location_column}, .compute = [&](const Batch& batch) {
         std::vector<Member> some(batch.size());
         for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
           Member& member = some[i - batch.first()];
           member = {{}, batch.in(keys)[i], batch.in(index_column)[i], batch.in(location_column)[i]};
           std::memcpy(member.value.data(), batch.bytes(values) + i * values.bytes, values.bytes);
         }
         members.add(some);
       }});
  cloud.flush(keep);

  // A group may be too large to hold, so its total and its locations meet in a second pass.
  constexpr std::size_t word = sizeof(std::uint64_t);
  Spool locations(runtime, word);
  Spool totals(runtime, word + values.bytes);
  RecordWriter location_writer(locations, runtime.charge(purpose));
  RecordWriter total_writer(totals, runtime.charge(purpose));
  for (std::uint64_t done = 0; members.peek() != nullptr;) {
    Member total = *members.peek();
    std::uint64_t size = 0;
    for (const Member* next; (next = members.peek()) != nullptr && next->key == total.key; members.pop()) {
      if (size++ > 0) fold(total.value.data(), next->value.data());
      store(location_writer.next(), next->location);
      if (++done % 65536 == 0) runtime.monitor.advance(0);
    }
    std::byte* record = total_writer.next();
    store(record, size);
    std::memcpy(record + word, total.value.data(), values.bytes);
  }
  location_writer.flush();
  total_writer.flush();

  Spool messages(runtime, word + values.bytes);
  RecordWriter message_writer(messages, runtime.charge(purpose));
  Cursor next_location(locations, runtime.charge(purpose));
  Cursor next_total(totals, runtime.charge(purpose));
  for (std::uint64_t group = 0; group < totals.size(); ++group) {
    const std::byte* total = next_total.next();
    for (auto left = load<std::uint64_t>(total); left > 0; --left) {
      std::byte* message = message_writer.next();
      std::memcpy(message, next_location.next(), word);
      std::memcpy(message + word, total + word, values.bytes);
    }
    if (group % 65536 == 0) runtime.monitor.advance(0);
  }
  message_writer.flush();
  const AnyColumn results = AnyColumn::create(values.bytes);
  cloud.deliver(messages, results, std::vector<std::byte>(values.bytes),
                [&](std::byte* value, const std::byte* sent) { std::memcpy(value, sent, values.bytes); });
  return results;
}

}  // namespace pointsweep
