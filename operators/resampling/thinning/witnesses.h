#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "operators/common/messages.h"
#include "operators/resampling/thinning/contest.h"

namespace pointsweep::thinning {

/// A removed point, as an offset from the remaining one that speaks for it, to 1 part in 30,000. Longer
/// offsets have greater `bits`, and 0 is no point.
struct Witness {
  std::uint64_t bits = 0;

  /// There is none for a length whose square a float cannot hold.
  static Witness at(const Vec3f& offset);

  /// A little more than the offset's.
  float length() const { return std::bit_cast<float>(static_cast<std::uint32_t>(bits >> 48) << 15); }
  Vec3f offset() const {
    const auto part = [this](unsigned shift) {
      return static_cast<float>(static_cast<std::int16_t>(bits >> shift));
    };
    return Vec3f{part(32), part(16), part(0)} * (length() / steps);
  }

  static constexpr float steps = 32767;
};

/// Test sets that are cut down to their farthest few points, and so can travel with their owners as a column.
/// Each point has a row of `places()`, by falling `bits`.
class Witnesses {
 public:
  /// All rows are empty.
  Witnesses() = default;
  explicit Witnesses(std::size_t places) : column_(AnyColumn::create(places * sizeof(Witness))) {}

  std::size_t places() const { return column_ ? column_->bytes / sizeof(Witness) : 0; }
  /// `others`, and what a pass reads for `in`.
  Columns columns(Columns others = {}) const {
    if (column_) others.push_back(*column_);
    return others;
  }
  const Witness* in(const Batch& batch) const { return column_ ? out(batch) : nullptr; }
  Witness* out(const Batch& batch) const {
    return reinterpret_cast<Witness*>(batch.bytes(columns().front()));
  }

 private:
  std::optional<AnyColumn> column_;
};

/// The witnesses that the nominees of a round hand on. They are posted before it is known who leaves, since
/// afterwards that would take a second search.
class Wills {
 public:
  enum class Heirs : std::uint8_t { winners, others };

  /// Queues a pass in which each point with an open price wills itself and each of its witnesses to the
  /// nearest heir, by `outcomes`. It must have one among its `neighbors` nearest, which are 8 at most.
  Wills(Runtime& runtime, Cloud& cloud, const Witnesses& held, Column<Standing> prices,
        Column<Standing> outcomes, Heirs heirs, std::uint32_t neighbors);

  /// After a flush that kept `held`: queues the witnesses that remain when the points up to `last_price`
  /// leave.
  Witnesses execute(Standing last_price, std::size_t places);

 private:
  struct Will {
    Witness witness;
    Standing price;
  };

  Cloud& cloud_;
  Witnesses held_;
  Mailbox<Will> wills_;
};

}  // namespace pointsweep::thinning
