#include "operators/resampling/thinning/witnesses.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace pointsweep::thinning {
namespace {

/// Puts a witness into a row, from which the nearest drops out.
void admit(Witness witness, std::byte* row, std::size_t places) {
  for (std::byte* place = row; place < row + places * sizeof(Witness); place += sizeof(Witness)) {
    const auto held = load<std::uint64_t>(place);
    store(place, std::max(held, witness.bits));
    witness.bits = std::min(held, witness.bits);
  }
}

/// The neighbours that may inherit from a point, nearest first.
class HeirList {
 public:
  static constexpr std::uint32_t most = 8;

  void find(std::span<const std::uint32_t> neighbors, const Standing* outcomes, bool are_winners) {
    count_ = 0;
    for (const std::uint32_t n : neighbors) {
      points_[count_] = n;
      count_ += (outcomes[n] == won) == are_winners ? 1 : 0;
    }
  }
  void measure(const Vec3* positions, const Vec3& origin) {
    for (std::uint32_t heir = 0; heir < count_; ++heir)
      offsets_[heir] = narrow(positions[points_[heir]] - origin);
  }

  std::uint32_t point(std::uint32_t heir) const { return points_[heir]; }
  const Vec3f& offset(std::uint32_t heir) const { return offsets_[heir]; }

  /// Squares compare as their bits do. The last bits carry the heir's number, which spares a branch.
  std::uint32_t nearest(const Vec3f& place) const {
    std::uint32_t least = ~0U;
    for (std::uint32_t heir = 0; heir < count_; ++heir) {
      const Vec3f step = offsets_[heir] - place;
      least = std::min(least, (std::bit_cast<std::uint32_t>(dot(step, step)) & ~(most - 1)) | heir);
    }
    return least % most;
  }

 private:
  std::array<std::uint32_t, most> points_{};
  std::array<Vec3f, most> offsets_{};
  std::uint32_t count_ = 0;
};

}  // namespace

Witness Witness::at(const Vec3f& offset) {
  const float squared = dot(offset, offset);
  if (!std::isnormal(squared)) return {};
  const Witness scale{std::uint64_t{(std::bit_cast<std::uint32_t>(std::sqrt(squared)) >> 15) + 1} << 48};
  const float per_length = steps / scale.length();
  const auto part = [=](float value) -> std::uint64_t {
    return static_cast<std::uint16_t>(static_cast<int>(value * per_length + 32768.5F) - 32768);
  };
  return {scale.bits | part(offset.x) << 32 | part(offset.y) << 16 | part(offset.z)};
}

Wills::Wills(Runtime& runtime, Cloud& cloud, const Witnesses& held, Column<Standing> prices,
             Column<Standing> outcomes, Heirs heirs, std::uint32_t neighbors)
    : cloud_(cloud), held_(held), wills_(runtime) {
  ensure(neighbors <= HeirList::most, "a point has too many heirs");
  const auto compute = [this, prices, outcomes, heirs](const Batch& batch) {
    const Vec3* positions = batch.in(anchor_column);
    const std::uint64_t* locations = batch.in(location_column);
    const Standing* price = batch.in(prices);
    const Standing* outcome = batch.in(outcomes);
    const Witness* rows = held_.in(batch);
    const std::size_t places = held_.places();
    Outbox outbox(wills_);
    HeirList list;
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      if (price[i] == won || price[i] == lost) continue;
      list.find(batch.neighbors(i), outcome, heirs == Heirs::winners);
      list.measure(positions, positions[i]);
      const auto will = [&](std::uint32_t heir, const Vec3f& offset) {
        outbox.add({locations[list.point(heir)], {Witness::at(offset - list.offset(heir)), price[i]}});
      };
      will(0, {});
      for (const Witness witness : std::span(rows + i * places, places)) {
        if (witness.bits == 0) break;
        const Vec3f offset = witness.offset();
        will(list.nearest(offset), offset);
      }
    }
    outbox.flush();
  };
  cloud.enqueue({Neighborhood{neighbors},
                 {anchor_column, location_column, outcomes},
                 held.columns({prices}),
                 {},
                 compute});
}

Witnesses Wills::execute(Standing last_price, std::size_t places) {
  const Witnesses inherited(places);
  const std::vector<Witness> empty_row(places);
  cloud_.deliver(wills_.messages(), inherited.columns().front(), std::as_bytes(std::span(empty_row)),
                 [=](std::byte* row, const std::byte* message) {
                   const auto will = load<Will>(message);
                   if (will.price <= last_price) admit(will.witness, row, places);
                 });
  if (held_.places() == 0) return inherited;

  const Witnesses united(places);
  const auto compute = [inherited, united, places, held = held_](const Batch& batch) {
    const std::size_t held_places = held.places();
    const Witness* old_rows = held.in(batch);
    const Witness* new_rows = inherited.in(batch);
    Witness* rows = united.out(batch);
    for (std::size_t i = batch.first(); i < batch.last(); ++i) {
      const Witness* a = old_rows + i * held_places;
      const Witness* b = new_rows + i * places;
      const Witness* const a_end = a + held_places;
      for (Witness& next : std::span(rows + i * places, places)) {
        const std::uint64_t old = a < a_end ? a->bits : 0;
        const bool takes_old = old > b->bits;
        next.bits = std::max(old, b->bits);
        a += takes_old ? 1 : 0;
        b += takes_old ? 0 : 1;
      }
    }
  };
  cloud_.enqueue(
      {.reads_own = held_.columns(inherited.columns()), .writes = united.columns(), .compute = compute});
  return united;
}

}  // namespace pointsweep::thinning
