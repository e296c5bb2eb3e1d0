#include "stream/formats/las/repacker.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "core/base/scalar.h"

namespace pointsweep::las {
namespace {

/// Rows are done a field at a time, in blocks that stay in the fastest cache.
constexpr std::size_t block_rows = 256;

unsigned mask_of(const Slot& slot) {
  return (1U << slot.bits) - 1;
}

struct Strided {
  const std::byte* from;
  std::size_t from_step;
  std::byte* to;
  std::size_t to_step;
  std::size_t count;
};

void copy_bytes(Strided at, std::size_t bytes) {
  for (; at.count != 0; --at.count, at.from += at.from_step, at.to += at.to_step)
    copy_short(at.to, at.from, bytes);
}

void extract_bits(Strided at, unsigned shift, unsigned mask) {
  for (; at.count != 0; --at.count, at.from += at.from_step, at.to += at.to_step) {
    *at.to = *at.from >> shift & static_cast<std::byte>(mask);
  }
}

/// Returns all bits that any value has.
unsigned insert_bits(Strided at, unsigned shift, std::byte kept) {
  std::byte seen{};
  for (; at.count != 0; --at.count, at.from += at.from_step, at.to += at.to_step) {
    seen |= *at.from;
    *at.to = (*at.to & kept) | *at.from << shift;
  }
  return std::to_integer<unsigned>(seen);
}

/// Returns false if a value is out of range.
bool move_with_gaps(const Strided& at, const Slot& from, const Slot& to) {
  constexpr double nan = std::numeric_limits<double>::quiet_NaN();
  std::array<double, block_rows> block;
  const std::span values(block.data(), at.count);
  gather({.type = from.field.type}, at.from, at.from_step, values);
  if (from.no_data) std::ranges::replace(values, *from.no_data, nan);
  if (to.no_data)
    std::ranges::replace_if(
        values, [](double value) { return std::isnan(value); }, *to.no_data);
  return scatter(values, {{.type = to.field.type}}, at.to, at.to_step);
}

}  // namespace

void Repacker::move(const Slot& from, const Slot& to) {
  const std::size_t source = from.field.position;
  const std::size_t target = to.field.position;
  const std::size_t number = moves_++;
  if (from.no_data || to.no_data) {
    gap_moves_.push_back({from, to, number});
  } else if (from.bits != 0) {
    bit_moves_.push_back({source, target, number, from.shift, mask_of(from), BitMove::Kind::extract});
  } else if (to.bits != 0) {
    const bool starts = bit_moves_.empty() || bit_moves_.back().to != target;
    bit_moves_.push_back({source, target, number, to.shift, mask_of(to),
                          starts ? BitMove::Kind::start_byte : BitMove::Kind::add_to_byte});
  } else if (!copies_.empty() && copies_.back().from + copies_.back().bytes == source &&
             copies_.back().to + copies_.back().bytes == target) {
    copies_.back().bytes += size_of(from.field.type);
  } else {
    copies_.push_back({source, target, size_of(from.field.type)});
  }
}

std::optional<std::size_t> Repacker::apply(const std::byte* from, std::byte* to, std::size_t count) const {
  for (std::size_t first = 0; first < count; first += block_rows) {
    const auto column = [&](std::size_t source, std::size_t target) {
      return Strided{from + first * from_bytes_ + source, from_bytes_, to + first * to_bytes_ + target,
                     to_bytes_, std::min(block_rows, count - first)};
    };
    for (const Copy& copy : copies_) copy_bytes(column(copy.from, copy.to), copy.bytes);
    for (const GapMove& move : gap_moves_) {
      const Strided at = column(move.from.field.position, move.to.field.position);
      if (!move_with_gaps(at, move.from, move.to)) return move.number;
    }
    for (const BitMove& move : bit_moves_) {
      const Strided at = column(move.from, move.to);
      const std::byte kept = move.kind == BitMove::Kind::add_to_byte ? std::byte{0xff} : std::byte{0};
      if (move.kind == BitMove::Kind::extract) {
        extract_bits(at, move.shift, move.mask);
      } else if (insert_bits(at, move.shift, kept) > move.mask) {
        return move.number;
      }
    }
  }
  return std::nullopt;
}

void gather(const Field& field, const std::byte* rows, std::size_t row_bytes, std::span<double> values) {
  with_type(field.type, [&]<class T>(T) {
    for (std::size_t at = 0; at < values.size(); ++at) {
      values[at] = static_cast<double>(load<T>(rows + at * row_bytes + field.position));
    }
  });
  if (!field.is_scaled()) return;
  for (double& value : values) value = value * field.scale + field.offset;
}

bool scatter(std::span<double> values, const Slot& slot, std::byte* records, std::size_t record_bytes) {
  const double scale = slot.field.scale;
  const double offset = slot.field.offset;
  std::byte* place = records + slot.field.position;
  return with_type(slot.field.type, [&]<class T>(T) {
    using Limits = std::numeric_limits<T>;
    const double end = (slot.bits != 0 ? mask_of(slot) : static_cast<double>(Limits::max())) + 1;
    for (double& value : values) {
      double stored = (value - offset) / scale;
      if constexpr (Limits::is_integer) {
        stored = std::rint(stored);
        if (!(stored >= static_cast<double>(Limits::min()) && stored < end)) return false;
      }
      if (slot.bits == 0) {
        store(place, static_cast<T>(stored));
      } else {
        *place |= static_cast<std::byte>(static_cast<unsigned>(stored) << slot.shift);
      }
      value = static_cast<double>(static_cast<T>(stored)) * scale + offset;
      place += record_bytes;
    }
    return true;
  });
}

}  // namespace pointsweep::las
