// The task that runs a span's steps for the blocks of one territory.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <iterator>
#include <limits>

#include "core/base/scalar.h"
#include "stream/input/row_access.h"
#include "stream/job/stock.h"
#include "stream/job/stored_source.h"
#include "stream/pipeline/pipeline.h"

namespace pointsweep::job {
namespace {

using Addresses = Stock::Addresses;

constexpr Box everywhere{{-infinity, -infinity, -infinity}, {infinity, infinity, infinity}};

bool touch(const Box& a, const Box& b) {
  return !a.empty() && !b.empty() && squared_gap(a, b) == 0;
}

double width_of(const Box& box) {
  return box.extent()[box.widest_axis()];
}

/// Sorts the rows that come out of the steps into their blocks again, a chunk at a time.
class BlockFiller {
 public:
  /// Only the blocks that `is_done` marks are written.
  BlockFiller(const Stock& stock, const Addresses& blocks, const std::vector<bool>& is_done, Schema schema,
              PieceWriter& writer, Runtime& runtime)
      : stock_(stock),
        blocks_(blocks),
        is_done_(is_done),
        schema_(std::move(schema)),
        writer_(writer),
        numbers_(runtime.charge(purpose)),
        rows_(runtime.charge(purpose)) {}

  void add(std::span<const std::byte> labelled) {
    const std::size_t bytes = schema_.row_bytes();
    for (std::size_t at = 0; at < labelled.size(); at += label_bytes + bytes) {
      const std::uint32_t place = Label(load<std::uint64_t>(&labelled[at])).block;
      if (!is_done_[place]) continue;
      if (place >= first_ + rooms_.size()) start_chunk(place);
      Room& room = rooms_[place - first_];
      if (room.next == room.last)
        throw UsageError("a step adds points where a job cannot tell; run without --job");
      numbers_[room.next] = load<std::uint32_t>(&labelled[at + sizeof(std::uint64_t)]);
      std::memcpy(&rows_[room.next++ * bytes], &labelled[at + label_bytes], bytes);
    }
  }

  /// Must follow the last row.
  void flush() {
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

  std::uint64_t written() const { return written_; }
  const Moments& moments() const { return moments_; }

 private:
  static constexpr const char* purpose = "writing a chunk of rows";
  struct Room {
    std::size_t first;
    std::size_t next;
    std::size_t last;
  };

  void add_summands(std::size_t first, std::size_t count) {
    const Field* field = schema_.find(summand_field);
    if (field == nullptr || count == 0) return;
    std::vector<double> values(count);
    for (std::size_t i = 0; i < count; ++i)
      values[i] = load<double>(&rows_[(first + i) * schema_.row_bytes() + field->position]);
    moments_.add(values);
  }

  void start_chunk(std::size_t member) {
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

  const Stock& stock_;
  const Addresses& blocks_;
  const std::vector<bool>& is_done_;
  const Schema schema_;
  PieceWriter& writer_;
  std::size_t first_ = 0;  // The place of the chunk's first block.
  std::vector<Room> rooms_;
  Buffer<std::uint32_t> numbers_;
  Buffer<std::byte> rows_;
  std::uint64_t written_ = 0;
  Moments moments_;
};

/// Runs the steps on its blocks and a guessed margin, keeps the blocks that the proof leaves beyond doubt,
/// and tries the rest again with a wider margin. The guess affects only speed.
class Shard {
 public:
  Shard(const Task& task, const Catalog& catalog, Runtime& runtime)
      : task_(task),
        span_(task.plan.spans[task.level - 1]),
        catalog_(catalog),
        runtime_(runtime),
        is_whole_(!span_.is_spread || task.plan.shards == 1),
        sums_(task.plan.sums(task.level)),
        has_sums_(task.plan.sums(task.level - 1)),
        territory_(is_whole_ ? Territory() : catalog.territories[task.number]),
        labelled_(with_labels(catalog.lineage.schema)),
        stock_(task, catalog, runtime),
        senders_(stock_.charge()),
        awaited_(stock_.charge()) {}

  TaskResult run() {
    const std::string path = task_.result_path(Task::name_of(task_.level, task_.number));
    head_.key =
        digest_of(task_.plan.span_keys[task_.level - 1], task_.plan.crs, labelled_, territory_, is_whole_);
    if (sums_ || has_sums_) head_.key = digest_of(head_.key, sums_, catalog_.moments);
    const std::optional<PieceHead> found = find_piece(path, head_.key, task_.is_suspect, runtime_);
    if (found && found->sources == sources(found->looked)) return {found->account, true};

    PieceWriter writer(path, runtime_);
    Addresses wanted = stock_.find([&](const PieceEntry& piece) { return may_own(piece); },
                                   [&](const Block& block) { return owns(block); });
    const std::uint64_t owned = rows_in(wanted);
    for (int round = 0; round == 0 || !wanted.empty(); ++round) wanted = attempt(wanted, round, writer);

    head_.looked = is_whole_ ? everywhere : head_.looked;
    if (!head_.looked.empty()) head_.looked = grown(head_.looked, rounding_at(head_.looked));
    head_.sources = sources(head_.looked);
    head_.account.take(runtime_.monitor.report());
    if (!is_whole_) {
      // The steps have counted the margins too.
      head_.account.tallies.clear();
      head_.account.figures.clear();
      if (!span_.removers.empty()) head_.account.tallies = {{span_.removers, "removed", owned - written_}};
    }
    writer.commit(head_);
    return {head_.account, false, loaded_};
  }

 private:
  bool may_own(const PieceEntry& piece) const {
    const Box area{{territory_.west, territory_.south, -infinity},
                   {territory_.east, territory_.north, infinity}};
    return touch(piece.box, area) || (piece.has_unplaced && task_.number == 0);
  }

  bool owns(const Block& block) const {
    if (block.box.empty()) return task_.number == 0;
    const Vec3 centre = block.box.center();
    return territory_.holds(std::clamp(centre.x, block.box.lo.x, block.box.hi.x),
                            std::clamp(centre.y, block.box.lo.y, block.box.hi.y));
  }

  Digest sources(const Box& looked) {
    const Digest own = stock_.digest([&](const PieceEntry& piece) { return may_own(piece); },
                                     [&](const Block& block) { return owns(block); });
    return digest_of(own, stock_.digest([&](const PieceEntry& piece) { return touch(piece.box, looked); },
                                        [&](const Block& block) { return touch(block.box, looked); }));
  }

  std::uint64_t rows_in(const Addresses& blocks) const {
    std::uint64_t rows = 0;
    for (const BlockAddress address : blocks) rows += stock_[address].rows;
    return rows;
  }

  /// A survey's boxes are in the input's own grid, whose doubles may differ by so much from a merge's.
  double rounding_at(const Box& box) const {
    return 1e-13 * (catalog_.magnitude + std::max(norm(box.lo), norm(box.hi)));
  }

  /// The usual distance between the points around these blocks, were they on a surface.
  double spacing_around(const Addresses& blocks) {
    std::vector<double> spacings;
    for (std::size_t at = 0; at < blocks.size(); at += blocks.size() / 32 + 1) {
      const Block& block = stock_[blocks[at]];
      if (block.rows < 64 || block.box.empty()) continue;
      const double width = width_of(block.box);
      double rows = 0;
      stock_.visit_near(block.box, [&](BlockAddress near, double distance) {
        rows += distance <= width / 2 ? stock_[near].rows : 0;
        return distance <= width / 2 && rows < 1e7;
      });
      spacings.push_back(2.5 * width / std::sqrt(rows));
    }
    std::ranges::sort(spacings);
    return spacings.empty() ? 0 : spacings[spacings.size() / 2];
  }

  /// Takes the blocks and their margin from the stock. From the second round on, each also gets a number of
  /// the nearest rows, however far those are.
  Addresses take_with_margin(const Addresses& wanted, int round) {
    const double margin = std::pow(1.5, round) * (span_.spacings * spacing_around(wanted) + span_.length);
    const double least_rows = round == 0 ? 0 : 256 * std::pow(4.0, round);
    for (const BlockAddress address : wanted) stock_.take(address);
    Buffer<double> margins(wanted.size(), margin, stock_.charge());
    for (std::size_t at = 0; at < wanted.size() && round > 0; ++at) {
      double rows = 0;
      stock_.visit_near(stock_[wanted[at]].box, [&](BlockAddress near, double distance) {
        margins[at] = std::max(margin, distance);
        return (rows += stock_[near].rows) < least_rows;
      });
      runtime_.monitor.advance(0);
    }
    Addresses taken = wanted;
    const auto take_near = [&](const Box& box, double limit) {
      const std::size_t first = taken.size();
      stock_.visit_near(box, [&](BlockAddress near, double distance) {
        if (distance <= limit) taken.push_back(near);
        return distance <= limit;
      });
      for (const BlockAddress address : std::span(taken).subspan(first)) stock_.take(address);
      runtime_.monitor.advance(0);
    };
    for (std::size_t at = 0; at < wanted.size(); ++at) {
      if (!stock_[wanted[at]].box.empty()) take_near(stock_[wanted[at]].box, margins[at]);
    }
    std::ranges::copy_if(senders_, std::back_inserter(awaited_), &Sender::is_awaited);
    senders_.clear();
    for (const Sender& sender : awaited_) {
      const auto may_hear = [&](BlockAddress address) {
        return squared_gap(sender.box, stock_[address].box) <= sender.range * sender.range;
      };
      // A range is a generous bound.
      if (sender.range < infinity && std::ranges::any_of(wanted, may_hear))
        take_near(sender.box, std::min(1.0, 0.25 * (round + 1)) * sender.range);
    }
    return taken;
  }

  /// Gives each row of a block its distance from the blocks that were not taken, or less.
  void measure_clearances(const Block& block, const std::byte* rows, std::span<double> each) {
    constexpr std::size_t most_near = 8;
    std::vector<Box> near;
    double nearest = infinity;
    double rest = infinity;  // The distance of those that are not in `near`.
    stock_.visit_near(block.box, [&](BlockAddress address, double distance) {
      distance = std::min(distance, std::numeric_limits<double>::max());
      nearest = std::min(nearest, distance);
      const bool counts = near.size() < most_near && nearest < 2 * width_of(block.box);
      counts ? near.push_back(stock_[address].box) : void(rest = distance);
      return counts;
    });
    const auto lessened = [slack = rounding_at(block.box)](double distance) {
      return distance == infinity ? infinity : std::max(0.0, distance * (1 - 1e-9) - 2 * slack);
    };
    std::ranges::fill(each, lessened(nearest));
    if (near.empty()) return;
    const BlockPositions positions(labelled_, rows, block.rows);
    for (std::size_t i = 0; i < block.rows; ++i) {
      if (!is_finite(positions[i])) continue;
      double least = std::numeric_limits<double>::max();
      for (const Box& box : near) least = std::min(least, squared_gap(box, {positions[i], positions[i]}));
      each[i] = lessened(std::min(rest, std::sqrt(least)));
    }
  }

  void load_rows(const Addresses& blocks, bool has_margin, StoredSource& rows) {
    runtime_.monitor.begin_phase("read", rows_in(blocks));
    std::vector<double> clearances;
    const auto label = [&](std::size_t place, const std::byte* numbers, std::byte* row) {
      const Block& block = stock_[blocks[place]];
      clearances.assign(block.rows, infinity);
      if (has_margin && !block.box.empty()) measure_clearances(block, row, clearances);
      for (std::size_t i = 0; i < block.rows; ++i, row += labelled_.row_bytes()) {
        store(row, Label::of(static_cast<std::uint32_t>(place), clearances[i]));
        std::memcpy(row + sizeof(std::uint64_t), numbers + i * sizeof(std::uint32_t), sizeof(std::uint32_t));
      }
    };
    stock_.read(blocks, label, [&](std::size_t, std::span<const std::byte> some) { rows.append(some); });
  }

  /// A distance within which each point of a block has `k` others, from the counts of the blocks around it.
  double range_of(const Box& box, std::uint32_t k) {
    if (k == 0) return infinity;
    std::uint64_t count = 0;
    double span = 0;
    stock_.visit_near(box, [&](BlockAddress address, double) {
      const Block& near = stock_[address];
      head_.looked.add(near.box);
      span = std::max(span, squared_span(box, near.box));
      return (count += near.candidates) <= k;
    });
    return count > k ? std::sqrt(span) * (1 + 1e-9) : infinity;
  }

  /// See `Proof::FindSenders`. `sure` has the blocks that are loaded and beyond doubt.
  std::span<Sender> find_senders(const Addresses& sure, Box reached, const Box& listeners, std::uint32_t k) {
    reached = grown(reached, 4 * rounding_at(reached));
    senders_.clear();
    for (const BlockAddress address :
         stock_.find([&](const PieceEntry& piece) { return touch(piece.box, reached); },
                     [&](const Block& block) { return touch(block.box, reached); })) {
      if (is_among(sure, address)) continue;
      const Block& block = stock_[address];
      const double slack = 4 * rounding_at(block.box);
      const bool is_full = k != 0 && block.candidates > k;
      const double range = (is_full ? norm(block.box.extent()) * (1 + 1e-9) : range_of(block.box, k)) + slack;
      const Sender sender{grown(block.box, slack), range};
      if (squared_gap(sender.box, listeners) <= range * range) senders_.push_back(sender);
      runtime_.monitor.advance(0);
    }
    return senders_;
  }

  /// Returns the blocks that are still wanted.
  Addresses attempt(const Addresses& wanted, int round, PieceWriter& writer) {
    const bool has_margin = !is_whole_ && (span_.spacings > 0 || span_.length > 0);
    Addresses blocks = has_margin ? take_with_margin(wanted, round) : wanted;
    stock_.sort(blocks);
    const bool is_watched = has_margin || sums_ || has_sums_;
    Buffer<Footing> footings(is_watched ? blocks.size() : 0, Footing(), stock_.charge());
    StoredSource source(labelled_, task_.plan.crs, runtime_);
    load_rows(blocks, has_margin, source);
    for (std::size_t place = 0; place < footings.size(); ++place) {
      if (has_margin) stock_.put_back(blocks[place]);
      footings[place] = {.box = stock_[blocks[place]].box, .is_wanted = is_among(wanted, blocks[place])};
    }

    static constexpr std::array<std::uint64_t, 1> one_part{0};
    const auto senders = [&](const Box& reached, const Box& listeners, std::uint32_t k) {
      Addresses sure(stock_.charge());
      for (std::size_t place = 0; place < blocks.size(); ++place) {
        if (footings[place].is_doubtful == 0) sure.push_back(blocks[place]);
      }
      std::ranges::sort(sure);
      return find_senders(sure, reached, listeners, k);
    };
    Proof proof(footings, senders, has_sums_ ? &catalog_.moments : nullptr);
    const Chain steps = steps_between(task_.chain, span_.first, span_.last);
    Pipeline pipeline(source, is_watched ? proof.watched(steps) : steps,
                      {task_.plan.request.settings, runtime_});
    ColumnChoice columns;
    if (has_sums_) columns.drop.emplace_back(summand_field);
    const std::unique_ptr<RowStream> rows = pipeline.process(one_part, columns);
    if (!proof.holds())
      throw UsageError(fmt::format("{} need all points at once; add --shards 1", span_.names));
    head_.looked.add(proof.looked());

    std::vector<bool> is_done(blocks.size());
    Addresses doubtful(stock_.charge());
    for (std::size_t place = 0; place < blocks.size(); ++place) {
      if (!is_among(wanted, blocks[place])) continue;
      is_done[place] = !has_margin || footings[place].is_doubtful == 0;
      if (!is_done[place]) doubtful.push_back(blocks[place]);
    }
    std::ranges::sort(doubtful);
    head_.lineage = {without_labels(rows->schema()), {}, head_.lineage.keeps_order && rows->keeps_order()};
    for (const Field& field : rows->schema().fields()) {
      if (rows->is_computed(field)) head_.lineage.computed.push_back(field.name);
    }
    BlockFiller filler(stock_, blocks, is_done, head_.lineage.schema, writer, runtime_);
    rows->drain([&](std::size_t, std::span<const std::byte> some) { filler.add(some); });
    filler.flush();
    written_ += filler.written();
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
  const bool sums_;      // Its last step is a first half,
  const bool has_sums_;  // or its first step a second.
  const Territory territory_;
  const Schema labelled_;
  Stock stock_;
  Buffer<Sender> senders_;  // Of the last round,
  Buffer<Sender> awaited_;  // and those of all rounds that wanted blocks have waited for.
  PieceHead head_;
  std::uint64_t loaded_ = 0;
  std::uint64_t written_ = 0;
};

}  // namespace

TaskResult compute_shard(const Task& task, Runtime& runtime) {
  const Catalog catalog = task.catalog(task.level - 1);
  if (!catalog.obstacle.empty()) return {.was_reused = true};
  return Shard(task, catalog, runtime).run();
}

}  // namespace pointsweep::job
