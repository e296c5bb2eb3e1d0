#include <algorithm>
#include <array>
#include <atomic>
#include <cstring>
#include <memory>
#include <optional>

#include "core/system/backlog.h"
#include "stream/input/row_access.h"
#include "stream/restore/patches.h"
#include "stream/restore/row_streams.h"

namespace pointsweep {
namespace {

constexpr const char* purpose = "assembling the output";

/// What streams of the input's rows in their order share.
class InputOrder : public RowStream {
 public:
  InputOrder(RowSource& input, std::span<const std::uint64_t> part_starts, Runtime& runtime)
      : input_(input), part_starts_(part_starts), runtime_(runtime) {}

  Box bounds() const override {
    if (!bounds_) bounds_ = bounds_of_rows(input_, runtime_);
    return *bounds_;
  }
  std::uint64_t count(std::size_t part) const override { return part_end(part) - part_starts_[part]; }

 protected:
  std::uint64_t part_end(std::size_t part) const {
    return part + 1 < part_starts_.size() ? part_starts_[part + 1] : input_.size();
  }

  RowSource& input_;
  std::span<const std::uint64_t> part_starts_;
  Runtime& runtime_;

 private:
  mutable std::optional<Box> bounds_;
};

class CopiedRows final : public InputOrder {
 public:
  using InputOrder::InputOrder;

  const Schema& schema() const override { return input_.schema(); }
  bool is_computed(const Field&) const override { return false; }
  bool keeps_order() const override { return true; }

  void drain(const Consumer& consume) override {
    runtime_.monitor.begin_phase("write", input_.size());
    const std::size_t row_bytes = input_.record_bytes();
    const std::size_t most = std::max<std::size_t>(1, mebibyte / row_bytes);
    struct Block {
      Buffer<std::byte> rows;
      std::uint64_t non_finite = 0;
    };
    // A block holds its memory until it is finished, so only a few threads read ahead.
    Backlog backlog("copy", runtime_.threads / 2 + 1, unlimited_memory);
    for (std::size_t part = 0; part < part_starts_.size(); ++part) {
      for (std::uint64_t first = part_starts_[part]; first < part_end(part); first += most) {
        const std::size_t count = std::min<std::uint64_t>(most, part_end(part) - first);
        const auto block = std::make_shared<Block>(Block{Buffer<std::byte>(runtime_.charge(purpose))});
        const auto read = [=, this] {
          block->rows.resize(count * row_bytes);
          input_.read(first, block->rows);
          block->non_finite = count_non_finite(block->rows.data(), count);
        };
        const auto hand_over = [=, this, &consume] {
          runtime_.monitor.report().non_finite_points += block->non_finite;
          consume(part, block->rows);
          input_.consume(first, count);
          runtime_.monitor.advance(count);
        };
        backlog.add({read, hand_over});
      }
    }
    backlog.finish_all();
  }

 private:
  std::uint64_t count_non_finite(const std::byte* rows, std::size_t count) const {
    std::uint64_t found = 0;
    for (std::size_t first = 0; first < count; first += most_block_rows) {
      const std::size_t size = std::min(most_block_rows, count - first);
      found += BlockPositions(schema(), rows + first * schema().row_bytes(), size).count_non_finite();
    }
    return found;
  }
};

/// A point's key is its index, so input row r has the `stride_` keys from `r * stride_` on.
class PatchedRows final : public InputOrder {
 public:
  PatchedRows(RowSource& input, std::span<const std::uint64_t> part_starts, const Outcome& outcome,
              LeftOut left_out, Runtime& runtime)
      : InputOrder(input, part_starts, runtime),
        recipe_(input.schema(), outcome),
        row_bytes_(recipe_.schema().row_bytes()),
        stride_(outcome.index_stride),
        keeps_rows_(outcome.keeps_points),
        has_moved_(outcome.positions.has_value()),
        left_out_(std::move(left_out)),
        patches_(outcome, recipe_, input.size(), part_starts, runtime) {
    if (!keeps_rows_) count_left_out();
  }

  const Schema& schema() const override { return recipe_.schema(); }
  bool is_computed(const Field& field) const override { return recipe_.patch().find(field.name) != nullptr; }
  bool keeps_order() const override { return stride_ == 1; }

  Box bounds() const override {
    Box box = patches_.bounds();
    if (!has_moved_ || (left_out_.chosen && left_out_.count != 0)) box.add(InputOrder::bounds());
    return box;
  }

  std::uint64_t count(std::size_t part) const override {
    return keeps_rows_ ? InputOrder::count(part) : patches_.count(part) + left_out_by_part_[part];
  }

  void drain(const Consumer& consume) override {
    runtime_.monitor.begin_phase("write", input_.size());
    patches_.sorter().drain(
        [&](const KeySorter::Range& range, std::span<std::byte> memory) -> KeySorter::Finish {
          const Slots slots{range.first(), range.keys(), memory.data(),
                            memory.data() + range.keys() * row_bytes_};
          if (!keeps_rows_) std::fill_n(slots.filled, slots.size, std::byte{0});
          if (stride_ == 1) copy_input(slots);
          apply_patches(range, slots);
          if (stride_ > 1) copy_to_offspring(slots);
          return [this, &consume, pieces = close_up(slots), first = slots.first / stride_,
                  last = slots.last() / stride_] {
            for (const Piece& piece : pieces) consume(piece.part, piece.rows);
            if (first < last) input_.consume(first, last - first);
            runtime_.monitor.advance(last - first);
          };
        });
  }

 private:
  /// A row for each key of a range, and whether there is such a point.
  struct Slots {
    std::uint64_t first;
    std::size_t size;
    std::byte* rows;
    std::byte* filled;

    std::uint64_t last() const { return first + size; }
    /// The first filled slot from `at` on, or else `end`.
    std::size_t next_filled(std::size_t at, std::size_t end) const {
      if (at == end || filled[at] != std::byte{0}) return at;
      const void* found = std::memchr(filled + at, 1, end - at);
      return found == nullptr ? end : static_cast<std::size_t>(static_cast<const std::byte*>(found) - filled);
    }
  };
  struct Piece {
    std::size_t part;
    std::span<const std::byte> rows;
  };

  void copy_input(const Slots& slots) const {
    const BlockVisit copy = [&](std::uint64_t first, const std::byte* rows, std::size_t count) {
      recipe_.from_input().for_each([=, out = slots.rows + (first - slots.first) * row_bytes_,
                                     input_bytes = input_.record_bytes(),
                                     row_bytes = row_bytes_](std::size_t from, std::size_t to, auto bytes) {
        for (std::size_t i = 0; i < count; ++i)
          copy_short(out + i * row_bytes + to, rows + i * input_bytes + from, bytes);
      });
      if (left_out_.count != 0) fill_left_out(slots, first, rows, count);
    };
    for_each_block(input_, slots.first, slots.size, runtime_.charge(purpose), copy);
  }

  /// Every input row has slots for all the points that it could become. Where few rows were chosen or kept,
  /// nearly all are empty, so this follows the patches and goes by what they have filled.
  void copy_to_offspring(const Slots& slots) const {
    const BlockVisit copy = [&](std::uint64_t first, const std::byte* rows, std::size_t count) {
      if (left_out_.count != 0) fill_left_out(slots, first, rows, count);
      const std::size_t start = std::max(first * stride_, slots.first) - slots.first;
      const std::size_t end = std::min((first + count) * stride_, slots.last()) - slots.first;
      for (std::size_t at = slots.next_filled(start, end); at < end; at = slots.next_filled(at + 1, end)) {
        const std::byte* row = rows + ((slots.first + at) / stride_ - first) * input_.record_bytes();
        recipe_.from_input().for_each([&](std::size_t from, std::size_t to, auto bytes) {
          copy_short(slots.rows + at * row_bytes_ + to, row + from, bytes);
        });
      }
    };
    const std::uint64_t first = slots.first / stride_;
    for_each_block(input_, first, (slots.last() - 1) / stride_ + 1 - first, runtime_.charge(purpose), copy);
  }

  using Flags = std::array<std::uint8_t, most_block_rows>;

  void find_chosen(std::uint64_t first, const std::byte* rows, std::size_t count, Flags& chosen) const {
    if (left_out_.chosen) return left_out_.chosen->test(first, rows, count, chosen.data());
    std::fill_n(chosen.begin(), count, 1);
  }

  void count_left_out() {
    left_out_by_part_.assign(part_starts_.size(), left_out_.count.value_or(0));
    if (left_out_.count == 0 || (left_out_.count && part_starts_.size() == 1)) return;
    std::ranges::fill(left_out_by_part_, 0);
    const BlockVisit visit = [&](std::uint64_t first, const std::byte* rows, std::size_t count) {
      const BlockPositions positions(input_.schema(), rows, count);
      Flags chosen;
      find_chosen(first, rows, count, chosen);
      for (std::size_t i = 0; i < count;) {
        const std::size_t part = part_of(part_starts_, first + i);
        std::uint64_t found = 0;
        for (const std::size_t end = std::min<std::uint64_t>(count, part_end(part) - first); i < end; ++i)
          found += chosen[i] == 0 || !is_finite(positions[i]) ? 1 : 0;
        std::atomic_ref(left_out_by_part_[part]) += found;
      }
    };
    visit_all_blocks(input_, runtime_, visit);
  }

  void fill_left_out(const Slots& slots, std::uint64_t first, const std::byte* rows,
                     std::size_t count) const {
    const BlockPositions positions(input_.schema(), rows, count);
    const std::size_t skipped =
        first * stride_ < slots.first ? 1 : 0;  // That row belongs to an earlier range.
    std::uint64_t non_finite = 0;
    for (std::size_t i = skipped; i < count; ++i) non_finite += is_finite(positions[i]) ? 0 : 1;
    if (left_out_.non_finite != nullptr) std::atomic_ref(*left_out_.non_finite) += non_finite;
    // The patches will overwrite what is filled in for chosen rows.
    const bool fills_all = left_out_.chosen && stride_ == 1;
    if (fills_all) recipe_.pass_through(rows, slots.rows + (first - slots.first) * row_bytes_, count);
    if (keeps_rows_ && non_finite == 0) return;
    Flags chosen;
    find_chosen(first, rows, count, chosen);
    for (std::size_t i = skipped; i < count; ++i) {
      if (chosen[i] != 0 && is_finite(positions[i])) continue;
      const std::size_t slot = (first + i) * stride_ - slots.first;
      const std::byte* row = rows + i * input_.record_bytes();
      if (chosen[i] != 0) {
        recipe_.fill_non_finite(row, slots.rows + slot * row_bytes_);
      } else if (!fills_all) {
        recipe_.pass_through(row, slots.rows + slot * row_bytes_, 1);
      }
      slots.filled[slot] = std::byte{1};
    }
  }

  void apply_patches(const KeySorter::Range& range, const Slots& slots) const {
    range.read(runtime_.charge(purpose),
               [&](std::span<const std::uint32_t> places, const std::byte* patches, std::size_t stride) {
                 recipe_.from_patch().for_each([=, rows = slots.rows, row_bytes = row_bytes_](
                                                   std::size_t from, std::size_t to, auto bytes) {
                   for (std::size_t i = 0; i < places.size(); ++i)
                     copy_short(rows + places[i] * row_bytes + to, patches + i * stride + from, bytes);
                 });
                 if (keeps_rows_) return;
                 for (const std::uint32_t place : places) slots.filled[place] = std::byte{1};
               });
  }

  /// Moves the filled rows together, and divides them between the parts.
  std::vector<Piece> close_up(const Slots& slots) const {
    std::vector<Piece> pieces;
    for (std::size_t at = 0; at < slots.size;) {
      const std::size_t part = part_of(part_starts_, (slots.first + at) / stride_);
      const std::size_t end = std::min(part_end(part) * stride_, slots.last()) - slots.first;
      std::byte* start = slots.rows + at * row_bytes_;
      while (at < end && (keeps_rows_ || slots.filled[at] != std::byte{0})) at = keeps_rows_ ? end : at + 1;
      std::byte* to = slots.rows + at * row_bytes_;
      for (at = std::min(at + 1, end); at < end; ++at) {
        if (stride_ > 1 && (at = slots.next_filled(at, end)) == end) break;
        copy_short(to, slots.rows + at * row_bytes_, row_bytes_);
        to += slots.filled[at] != std::byte{0} ? row_bytes_ : 0;
      }
      if (start < to) pieces.push_back({part, {start, to}});
    }
    return pieces;
  }

  const RowRecipe recipe_;
  const std::size_t row_bytes_;
  const std::uint64_t stride_;
  const bool keeps_rows_;
  const bool has_moved_;
  const LeftOut left_out_;
  std::vector<std::uint64_t> left_out_by_part_;  // Counted only if points were removed or added.
  Patches patches_;
};

}  // namespace

std::unique_ptr<RowStream> copied_rows(RowSource& input, std::span<const std::uint64_t> part_starts,
                                       Runtime& runtime) {
  return std::make_unique<CopiedRows>(input, part_starts, runtime);
}

std::unique_ptr<RowStream> patched_rows(RowSource& input, std::span<const std::uint64_t> part_starts,
                                        const Outcome& outcome, LeftOut left_out, Runtime& runtime) {
  return std::make_unique<PatchedRows>(input, part_starts, outcome, std::move(left_out), runtime);
}

}  // namespace pointsweep
