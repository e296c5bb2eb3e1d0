#include "stream/output/tiled_rows.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/scalar.h"
#include "core/storage/keyed_order.h"
#include "pointsweep/error.h"
#include "stream/input/row_access.h"

namespace pointsweep {
namespace {

constexpr const char* purpose = "sorting the points into tiles";
constexpr std::size_t most_recent = 1024;
/// A key has 32 bits for each axis, and the first point's tile is in the middle of them.
constexpr std::int64_t key_reach = std::int64_t{1} << 31;

}  // namespace

TiledRows::TiledRows(const Schema& schema, double size, std::string output, Runtime& runtime)
    : schema_(schema),
      size_(size),
      output_(std::move(output)),
      runtime_(runtime),
      record_bytes_(sizeof(LeadingKey) + schema.row_bytes()),
      block_rows_(std::clamp<std::size_t>(256 * kibibyte / record_bytes_, 1, most_block_rows)),
      axes_{TileAxis(*schema.find("x"), size), TileAxis(*schema.find("y"), size)},
      rows_(runtime, runtime.memory.working_share() / 10,
            keyed_order(record_bytes_, runtime.charge(purpose))),
      tallies_(runtime, mebibyte),
      block_(block_rows_ * record_bytes_, runtime.charge(purpose)) {}

std::uint64_t TiledRows::key_of(const Vec3& position) {
  const std::array numbers{axes_[0].number_of(position.x), axes_[1].number_of(position.y)};
  if (!origin_ && numbers[0] && numbers[1]) origin_ = {*numbers[0] - key_reach, *numbers[1] - key_reach};
  std::uint64_t key = 0;
  for (std::size_t axis = 0; axis < 2; ++axis) {
    const std::int64_t number = origin_ && numbers[axis] ? *numbers[axis] - (*origin_)[axis] : -1;
    if (number < 0 || number >= 2 * key_reach) {
      throw InputError(
          fmt::format("{}: the cloud spans billions of tiles of {}, to the point at {} {}; choose a "
                      "larger --tile, or remove stray points with -s strays or -s crop",
                      output_, size_, position.x, position.y));
    }
    key = key << 32 | static_cast<std::uint64_t>(number);
  }
  return key;
}

void TiledRows::add(std::span<const std::byte> rows) {
  const std::size_t row_bytes = schema_.row_bytes();
  while (!rows.empty()) {
    const std::size_t count = std::min(block_rows_, rows.size() / row_bytes);
    const BlockPositions positions(schema_, rows.data(), count);
    std::uint64_t number = rows_.size();
    std::byte* record = block_.data();
    Tile* tile = nullptr;
    for (std::size_t at = 0; at < count; ++at) {
      const Vec3& position = positions[at];
      if (!std::isfinite(position.x) || !std::isfinite(position.y)) {
        ++unplaced_;
        continue;
      }
      const std::uint64_t key = key_of(position);
      if (tile == nullptr || tile->key != key) tile = &recent_.try_emplace(key, Tile{key}).first->second;
      ++tile->count;
      if (std::isfinite(position.z)) bounds_.add(position);
      store(record, LeadingKey{key, number++});
      copy_short(record + sizeof(LeadingKey), &rows[at * row_bytes], row_bytes);
      record += record_bytes_;
    }
    rows_.add({block_.data(), record});
    if (recent_.size() > most_recent) file_tallies();
    rows = rows.subspan(count * row_bytes);
  }
}

void TiledRows::file_tallies() {
  for (const auto& [key, tile] : recent_) tallies_.add(tile);
  recent_.clear();
}

std::optional<TiledRows::Tile> TiledRows::next() {
  if (!std::exchange(is_closed_, true)) {
    file_tallies();
    if (unplaced_ != 0) {
      runtime_.monitor.warn(fmt::format(
          "{}: {} points whose x or y is not finite lie in no tile, and are left out", output_, unplaced_));
    }
    runtime_.monitor.begin_phase("write tiles", rows_.size());
  }
  if (tallies_.peek() == nullptr) return std::nullopt;
  Tile tile{tallies_.peek()->key};
  for (const Tile* tally; (tally = tallies_.peek()) != nullptr && tally->key == tile.key; tallies_.pop()) {
    tile.count += tally->count;
  }
  tile.bounds = {bounds_.lo + Vec3{}, bounds_.hi + Vec3{}};  // Never -0.
  return tile;
}

std::string TiledRows::name_of(const Tile& tile) const {
  const auto [x, y] = origin_.value();
  return fmt::format("{}_{}", axes_[0].name_of(x + static_cast<std::int64_t>(tile.key >> 32)),
                     axes_[1].name_of(y + static_cast<std::uint32_t>(tile.key)));
}

void TiledRows::drain(const Tile& tile, const std::function<void(std::span<const std::byte> rows)>& take) {
  const std::size_t row_bytes = schema_.row_bytes();
  for (std::uint64_t left = tile.count; left != 0;) {
    // Blocks are filled whole, so that a writer's calls do not depend on the sorter's.
    const std::size_t count = std::min<std::uint64_t>(left, block_rows_);
    for (std::size_t at = 0; at < count; ++at) {
      if (sorted_.empty()) sorted_ = rows_.next_block();
      copy_short(&block_[at * row_bytes], sorted_.data() + sizeof(LeadingKey), row_bytes);
      sorted_ = sorted_.subspan(record_bytes_);
    }
    take({block_.data(), count * row_bytes});
    runtime_.monitor.advance(count);
    left -= count;
  }
}

}  // namespace pointsweep
