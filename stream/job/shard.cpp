// The task that runs a span's steps for the points of one territory.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "core/base/scalar.h"
#include "stream/input/row_access.h"
#include "stream/job/block_filler.h"
#include "stream/job/margin.h"
#include "stream/job/stored_source.h"
#include "stream/pipeline/pipeline.h"

namespace pointsweep::job {
namespace {

using Addresses = Stock::Addresses;

constexpr Box everywhere{{-infinity, -infinity, -infinity}, {infinity, infinity, infinity}};

/// Runs the steps on its points and a margin, keeps the blocks that the proof leaves beyond doubt, and tries
/// the rest again with a wider margin.
class Shard {
 public:
  Shard(const Task& task, const Catalog& catalog, Runtime& runtime)
      : task_(task),
        span_(task.plan.spans[task.level - 1]),
        catalog_(catalog),
        runtime_(runtime),
        is_whole_(!span_.is_spread || task.plan.shards == 1),
        has_margin_(!is_whole_ && (span_.spacings > 0 || span_.length > 0)),
        sums_(task.plan.sums(task.level)),
        has_sums_(task.plan.sums(task.level - 1)),
        territory_(is_whole_ ? Territory() : catalog.territories[task.number]),
        labelled_(with_labels(catalog.lineage.schema)),
        stock_(task, catalog, runtime),
        margin_(stock_, span_, catalog, runtime) {}

  TaskResult run() {
    const std::string path = task_.result_path(Task::name_of(task_.level, task_.number));
    head_.key =
        digest_of(task_.plan.span_keys[task_.level - 1], task_.plan.crs, labelled_, territory_, is_whole_);
    if (sums_ || has_sums_) head_.key = digest_of(head_.key, sums_, catalog_.moments);
    const std::optional<PieceHead> found = find_piece(path, head_.key, task_.is_suspect, runtime_);
    if (found && found->sources == sources(found->looked)) return {found->account, true};

    PieceWriter writer(path, runtime_);
    Addresses wanted = stock_.find([&](const PieceEntry& piece) { return may_own(piece); },
                                   [&](const Block& block) { return may_own(block); });
    do {
      wanted = attempt(wanted, writer);
    } while (!wanted.empty());

    head_.looked.add(is_whole_ ? everywhere : margin_.counted());
    head_.looked = margin_.with_rounding(head_.looked);
    head_.sources = sources(head_.looked);
    head_.account.take(runtime_.monitor.report());
    if (!is_whole_) {
      // The steps have counted the margins too.
      head_.account.tallies.clear();
      head_.account.figures.clear();
      if (!span_.removers.empty()) head_.account.tallies = {{span_.removers, "removed", removed_}};
    }
    writer.commit(head_);
    return {head_.account, false, loaded_};
  }

 private:
  Box area() const {
    return {{territory_.west, territory_.south, -infinity}, {territory_.east, territory_.north, infinity}};
  }

  bool may_reach_in(const Box& box) const { return touch(margin_.with_rounding(box), area()); }

  bool may_own(const PieceEntry& piece) const {
    return may_reach_in(piece.box) || (piece.has_unplaced && task_.number == 0);
  }

  /// A block goes whole to the shard that has its centre, unless that would make the margins wider.
  bool may_own(const Block& block) const {
    return has_centre_of(block) || (has_margin_ && may_reach_in(block.box));
  }

  bool has_centre_of(const Block& block) const {
    if (block.box.empty()) return task_.number == 0;
    const Vec3 centre = block.box.center();
    return territory_.holds(std::clamp(centre.x, block.box.lo.x, block.box.hi.x),
                            std::clamp(centre.y, block.box.lo.y, block.box.hi.y));
  }

  bool owns(const Block& block, const Vec3& position) const {
    return is_finite(position) ? territory_.holds(position.x, position.y) : has_centre_of(block);
  }

  Digest sources(const Box& looked) {
    const Digest own = stock_.digest([&](const PieceEntry& piece) { return may_own(piece); },
                                     [&](const Block& block) { return may_own(block); });
    return digest_of(own, stock_.digest([&](const PieceEntry& piece) { return touch(piece.box, looked); },
                                        [&](const Block& block) { return touch(block.box, looked); }));
  }

  std::uint64_t rows_in(const Addresses& blocks) const {
    std::uint64_t rows = 0;
    for (const BlockAddress address : blocks) rows += stock_[address].rows;
    return rows;
  }

  /// Returns how many rows of each block are wanted.
  Buffer<std::uint32_t> load_rows(const Addresses& blocks, const Addresses& wanted, StoredSource& rows) {
    runtime_.monitor.begin_phase("read", rows_in(blocks));
    Buffer<std::uint32_t> counts(blocks.size(), 0, stock_.charge());
    std::vector<double> clearances;
    const auto labeller = [&](std::size_t place, const std::byte* numbers, std::byte* row,
                              std::span<std::uint8_t> is_loaded) {
      const Block& block = stock_[blocks[place]];
      const bool is_wanted = is_among(wanted, blocks[place]);
      const auto put = [&](std::size_t i, double label) {
        std::byte* to = row + i * labelled_.row_bytes();
        store(to, label);
        std::memcpy(to + sizeof label, numbers + i * sizeof(std::uint32_t), sizeof(std::uint32_t));
      };
      Label label{static_cast<std::uint32_t>(place), true, infinity};
      if (const std::optional<double> inner = has_margin_ ? margin_.inner_clearance(block) : infinity) {
        label.clearance = *inner;
        const double all = label.value();
        for (std::size_t i = 0; i < block.rows; ++i) put(i, all);
        counts[place] = block.rows;
        return;
      }
      const BlockPositions positions(labelled_, row, block.rows);
      clearances.resize(block.rows);
      margin_.measure(block, positions, clearances);
      for (std::size_t i = 0; i < block.rows; ++i) {
        label.is_wanted = is_wanted && owns(block, positions[i]);
        label.clearance = clearances[i];
        put(i, label.value());
        is_loaded[i] = clearances[i] >= 0 ? 1 : 0;
        counts[place] += label.is_wanted ? 1 : 0;
      }
    };
    stock_.read(blocks, labeller, [&](std::size_t, std::span<const std::byte> some) { rows.append(some); });
    return counts;
  }

  /// Returns the blocks that are still wanted.
  Addresses attempt(const Addresses& wanted, PieceWriter& writer) {
    Addresses blocks = has_margin_ ? margin_.take(wanted, area()) : wanted;
    stock_.sort(blocks);
    StoredSource source(labelled_, task_.plan.crs, runtime_);
    const Buffer<std::uint32_t> counts = load_rows(blocks, wanted, source);
    margin_.put_back();
    const bool is_watched = has_margin_ || sums_ || has_sums_;
    Buffer<Footing> footings(is_watched ? blocks.size() : 0, Footing(), stock_.charge());
    for (std::size_t place = 0; place < footings.size(); ++place)
      footings[place].box = margin_.with_rounding(stock_[blocks[place]].box);

    static constexpr std::array<std::uint64_t, 1> one_part{0};
    Proof proof(footings, &margin_, has_sums_ ? &catalog_.moments : nullptr);
    const Chain steps = steps_between(task_.chain, span_.first, span_.last);
    Pipeline pipeline(source, is_watched ? proof.watched(steps) : steps,
                      {task_.plan.request.settings, runtime_});
    ColumnChoice columns;
    if (has_sums_) columns.drop.emplace_back(summand_field);
    const std::unique_ptr<RowStream> rows = pipeline.process(one_part, columns);
    if (!proof.holds())
      throw UsageError(fmt::format("{} need all points at once; add --shards 1", span_.names));
    head_.looked.add(proof.looked());
    for (const Hearing& hearing : proof.hearings()) {
      for (const Sender& sender : hearing.senders()) margin_.note(sender);
    }

    std::vector<bool> is_done(blocks.size());
    Addresses doubtful(stock_.charge());
    for (std::size_t place = 0; place < blocks.size(); ++place) {
      if (counts[place] == 0) continue;
      is_done[place] = !has_margin_ || footings[place].is_doubtful == 0;
      if (is_done[place]) {
        removed_ += counts[place];
      } else {
        doubtful.push_back(blocks[place]);
        margin_.note(blocks[place], footings[place].radius);
      }
    }
    std::ranges::sort(doubtful);
    head_.lineage = {without_labels(rows->schema()), {}, head_.lineage.keeps_order && rows->keeps_order()};
    for (const Field& field : rows->schema().fields()) {
      if (rows->is_computed(field)) head_.lineage.computed.push_back(field.name);
    }
    BlockFiller filler(stock_, blocks, is_done, head_.lineage.schema, writer, runtime_);
    rows->drain([&](std::size_t, std::span<const std::byte> some) { filler.add(some); });
    filler.flush();
    removed_ -= filler.written();
    head_.moments.add(filler.moments());
    loaded_ += source.size();
    return doubtful;
  }

  static bool is_among(const Addresses& sorted, BlockAddress address) {
    return std::ranges::binary_search(sorted, address);
  }

  const Task& task_;
  const Span& span_;
  const Catalog& catalog_;
  Runtime& runtime_;
  const bool is_whole_;
  const bool has_margin_;
  const bool sums_;      // Its last step is a first half,
  const bool has_sums_;  // or its first step a second.
  const Territory territory_;
  const Schema labelled_;
  Stock stock_;
  Margin margin_;
  PieceHead head_;
  std::uint64_t loaded_ = 0;
  std::uint64_t removed_ = 0;
};

}  // namespace

TaskResult compute_shard(const Task& task, Runtime& runtime) {
  const Catalog catalog = task.catalog(task.level - 1);
  if (!catalog.obstacle.empty()) return {.was_reused = true};
  return Shard(task, catalog, runtime).run();
}

}  // namespace pointsweep::job
