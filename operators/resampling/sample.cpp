// Space is cut into blocks in eight colours, so that no two of one colour touch. The blocks are visited
// colour by colour, and their points in a random order: each is kept unless one that was kept before is too
// near. That takes one sort, needs one block in memory, and makes a point's fate depend on few blocks around
// it.
#include "operators/resampling/sample.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <deque>
#include <memory>
#include <tuple>

#include "core/base/cell_hash.h"
#include "core/storage/external_sorter.h"
#include "operators/common/key_points.h"
#include "operators/common/messages.h"

namespace pointsweep {
namespace {

using Cell = std::array<std::int64_t, 3>;

constexpr int block_bits = 5;  // A block is 32 cells a side.
constexpr int lot_bits = 24;
constexpr std::uint64_t colors = 8;

/// A point's turn in one block.
struct Turn {
  /// From the highest bit down: the block's colour, a hash of the block, and the point's lot. Blocks with one
  /// hash share their turn, which does no harm. A lot of 0 is for a point that is kept in any case.
  std::uint64_t order;
  Vec3 position;
  std::uint64_t index;
  std::uint64_t location;

  std::uint64_t block() const { return order >> lot_bits; }
  std::uint64_t color() const { return order >> 61; }
  bool is_kept() const { return order == block() << lot_bits; }
  friend bool operator<(const Turn& a, const Turn& b) {
    if (a.order != b.order) return a.order < b.order;
    return std::tie(a.position.x, a.position.y, a.position.z, a.index) <
           std::tie(b.position.x, b.position.y, b.position.z, b.index);
  }
};

using Turns = ExternalSorter<Turn>;

/// Cubic cells whose side is the least power of two that reaches the distance, so that dividing by it is
/// exact.
class Lattice {
 public:
  explicit Lattice(double distance) : side_(std::ldexp(1.0, std::ilogb(std::nextafter(distance, 0.0)) + 1)) {}

  Cell cell_of(const Vec3& p) const { return {number(p.x, side_), number(p.y, side_), number(p.z, side_)}; }

  /// The order of a point in its own block. It follows the position, but not the last bits of that.
  std::uint64_t order_of(const Vec3& p) const {
    const double fine = side_ / 1024;
    const std::uint64_t lot =
        hash_of_cell({number(p.x, fine), number(p.y, fine), number(p.z, fine)}) >> (64 - lot_bits);
    return first_order(cell_of(p)) | std::max<std::uint64_t>(lot, 1);
  }

  /// Calls `visit` with the first order of each block that holds a cell, or touches it.
  template <class Visit>
  static void for_each_block_at(const Cell& cell, const Visit& visit) {
    const auto first = [&](std::size_t axis) { return (cell[axis] - 1) >> block_bits; };
    const auto last = [&](std::size_t axis) { return (cell[axis] + 1) >> block_bits; };
    for (std::int64_t x = first(0); x <= last(0); ++x) {
      for (std::int64_t y = first(1); y <= last(1); ++y) {
        for (std::int64_t z = first(2); z <= last(2); ++z)
          visit(first_order({x << block_bits, y << block_bits, z << block_bits}));
      }
    }
  }

 private:
  /// Far enough from the origin, two doubles are more than a cell apart, and each has a number of its own.
  static std::int64_t number(double coordinate, double side) {
    const double limit = 0x1p53 * side;
    if (std::abs(coordinate) < limit) return static_cast<std::int64_t>(std::floor(coordinate / side));
    const std::int64_t far = std::bit_cast<std::int64_t>(std::abs(coordinate)) -
                             std::bit_cast<std::int64_t>(limit) + (std::int64_t{1} << 53);
    return coordinate < 0 ? -far : far;
  }

  static std::uint64_t first_order(const Cell& cell) {
    const Cell block{cell[0] >> block_bits, cell[1] >> block_bits, cell[2] >> block_bits};
    const std::uint64_t color = (block[0] & 1) | (block[1] & 1) << 1 | (block[2] & 1) << 2;
    return color << 61 | hash_of_cell(block) >> (3 + lot_bits) << lot_bits;
  }

  double side_;
};

/// The points that are kept in one block and at its faces, in a list for each cell.
class KeptPoints {
 public:
  KeptPoints(double distance, Charge charge)
      : distance_(distance), heads_(1 << 18, 0, charge), entries_(charge) {}

  void clear() {
    for (const Entry& entry : entries_) heads_[entry.slot] = 0;
    entries_.clear();
  }

  void add(const Vec3& position, const Cell& cell) {
    if (!entries_.empty() && entries_.back().position == position) return;
    const std::uint32_t slot = slot_of(cell[0], cell[1], cell[2]);
    entries_.push_back({position, slot, heads_[slot]});
    heads_[slot] = static_cast<std::uint32_t>(entries_.size());
  }

  bool has_near(const Vec3& position, const Cell& cell) const {
    for (const int z : {0, -1, 1}) {
      for (const int y : {0, -1, 1}) {
        for (const int x : {0, -1, 1}) {
          for (std::uint32_t next = heads_[slot_of(cell[0] + x, cell[1] + y, cell[2] + z)]; next != 0;) {
            const Entry& entry = entries_[next - 1];
            if (norm(entry.position - position) < distance_) return true;
            next = entry.next;
          }
        }
      }
    }
    return false;
  }

 private:
  /// Entries are numbered from 1, and 0 ends a list.
  struct Entry {
    Vec3 position;
    std::uint32_t slot;
    std::uint32_t next;
  };

  static std::uint32_t slot_of(std::int64_t x, std::int64_t y, std::int64_t z) {
    return static_cast<std::uint32_t>((x & 63) | (y & 63) << 6 | (z & 63) << 12);
  }

  double distance_;
  Buffer<std::uint32_t> heads_;
  Buffer<Entry> entries_;
};

/// A barrier. A key point has a turn, ahead of the others, in each block that it is near to.
void file_turns(Scene& scene, const KeyPoints& keys, const Lattice& lattice, Turns& turns) {
  const auto positions = scene.positions();
  const auto compute = [&](const Batch& batch) {
    const Vec3* position = batch.in(positions);
    const std::uint64_t* indices = batch.in(index_column);
    const std::uint64_t* locations = batch.in(location_column);
    const double* flags = keys.in(batch);
    Outbox outbox(turns);
    for (std::uint32_t i = batch.first(); i < batch.last(); ++i) {
      const auto file = [&](std::uint64_t order) {
        outbox.add({order, position[i], indices[i], locations[i]});
      };
      if (KeyPoints::is_set(flags, i)) {
        Lattice::for_each_block_at(lattice.cell_of(position[i]), file);
      } else {
        file(lattice.order_of(position[i]));
      }
    }
    outbox.flush();
  };
  Cloud& cloud = scene.cloud();
  cloud.enqueue({.reads_own = keys.columns({positions, index_column, location_column}), .compute = compute});
  cloud.flush(scene.columns());
}

void choose(Turns& turns, const Lattice& lattice, double distance, Mailbox<std::uint8_t>& chosen,
            Runtime& runtime) {
  // By colour: the points that earlier colours kept beside its blocks.
  std::deque<Turns> beside;
  while (beside.size() < colors) beside.emplace_back(runtime, std::max(mebibyte, sorter_share(runtime) / 4));
  KeptPoints kept(distance, runtime.charge("the points kept in one block"));
  Outbox outbox(chosen);
  runtime.monitor.begin_phase("sample", turns.size());
  std::uint64_t done = 0;
  while (const Turn* turn = turns.peek()) {
    const std::uint64_t block = turn->block();
    kept.clear();
    Turns& earlier = beside[turn->color()];
    for (const Turn* other; (other = earlier.peek()) != nullptr && other->block() <= block; earlier.pop()) {
      if (other->block() == block) kept.add(other->position, lattice.cell_of(other->position));
    }
    for (; turn != nullptr && turn->block() == block; turns.pop(), turn = turns.peek()) {
      if (++done % 4096 == 0) runtime.monitor.advance(4096);
      const Cell cell = lattice.cell_of(turn->position);
      if (!turn->is_kept() && kept.has_near(turn->position, cell)) continue;
      kept.add(turn->position, cell);
      outbox.add({turn->location, 1});
      if (turn->is_kept()) continue;
      Lattice::for_each_block_at(cell, [&](std::uint64_t order) {
        const Turn notice{order, turn->position, turn->index, turn->location};
        if (notice.color() > turn->color()) beside[notice.color()].add(notice);
      });
    }
  }
  outbox.flush();
}

class Sample final : public Step {
 public:
  explicit Sample(const Options& options) {
    if (!options.given("distance"))
      throw UsageError("give the least distance between points, as in sample:distance=0.05");
    distance_ = options.number("distance");
  }

  Needs needs() const override { return {.fields = {KeyPoints::field}, .removes_points = true}; }

  void apply(Scene& scene) const override {
    Runtime& runtime = scene.runtime();
    const Lattice lattice(distance_);
    Turns turns(runtime, sorter_share(runtime));
    file_turns(scene, KeyPoints(scene), lattice, turns);
    Mailbox<std::uint8_t> chosen(runtime);
    choose(turns, lattice, distance_, chosen, runtime);
    scene.retain(chosen.deliver(scene.cloud(), 0));
  }

 private:
  double distance_ = 0;
};

}  // namespace

StepInfo sample_step() {
  return {
      .name = "sample",
      .summary = "Keep points that are a least distance apart",
      .effect = "removes points",
      .options =
          {{.name = "distance",
            .help = "Required. No two kept points are nearer, and each removed point has a kept one that is",
            .min = 1e-100,
            .max = 1e100}},
      .make = [](const Options& options) { return std::make_unique<Sample>(options); },
      .takes_among = false};
}

}  // namespace pointsweep
