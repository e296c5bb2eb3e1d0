#include "stream/formats/pcd/compressed.h"

#include <fmt/core.h>
#include <lzf.h>

#include <algorithm>
#include <array>

#include "core/base/scalar.h"

namespace pointsweep::pcd {
namespace {

constexpr std::size_t window_bytes = 8192;  // How far back LZF refers.
constexpr std::size_t longest_literal = 32;
constexpr std::size_t longest_match = 264;
constexpr std::size_t piece_bytes = 256 * kibibyte;

struct Piece {
  std::size_t packed = 0;
  std::size_t plain = 0;
};

/// The whole tokens at the start of `packed`, until they give about `piece_bytes`.
Piece whole_tokens(std::string_view packed) {
  Piece piece;
  while (piece.plain < piece_bytes && piece.packed + 1 < packed.size()) {
    const std::size_t control = static_cast<std::uint8_t>(packed[piece.packed]);
    const std::size_t length = control >> 5;
    const Piece token = length == 0 ? Piece{control + 2, control + 1}
                        : length == 7
                            ? Piece{3, std::size_t{9} + static_cast<std::uint8_t>(packed[piece.packed + 1])}
                            : Piece{2, length + 2};
    if (piece.packed + token.packed > packed.size()) break;
    piece = {piece.packed + token.packed, piece.plain + token.plain};
  }
  return piece;
}

/// liblzf has no state between calls. Earlier output, put in front as literals, gives a piece its window.
void append_literals(std::span<const std::byte> plain, Buffer<std::byte>& packed) {
  for (std::size_t at = 0; at < plain.size(); at += longest_literal) {
    const auto run = plain.subspan(at, std::min(longest_literal, plain.size() - at));
    packed.push_back(static_cast<std::byte>(run.size() - 1));
    packed.insert(packed.end(), run.begin(), run.end());
  }
}

[[noreturn]] void fail(const InputBuffer& input, std::string_view problem) {
  input.fail_at_byte(
      fmt::format("{}; the file is cut short or damaged, so copy or export it again", problem));
}

}  // namespace

CompressedRecords::CompressedRecords(InputBuffer& input, const Header& header, Runtime& runtime)
    : runtime_(runtime),
      plain_(runtime, 1),
      values_(runtime.charge("unpacking a PCD file")),
      points_(header.points) {
  if (points_ == 0) return;
  std::array<std::uint32_t, 2> sizes{};
  if (input.read(std::as_writable_bytes(std::span(sizes))) < sizeof sizes) {
    fail(input, fmt::format("the file ends after 0 of the {} points that its header declares", points_));
  }
  std::size_t padding = 0;
  for (const Entry& entry : header.entries) {
    record_bytes_ += entry.bytes();
    padding += entry.is_padding() ? entry.bytes() : 0;
  }
  // PCL leaves padding out of the block; other writers keep it.
  const std::size_t stored_bytes =
      sizes[1] / record_bytes_ == points_ ? record_bytes_ : record_bytes_ - padding;
  if (sizes[1] / stored_bytes != points_ || sizes[1] % stored_bytes != 0) {
    fail(input,
         fmt::format("the header declares {} points, but the compressed data has {} bytes, which make {}",
                     points_, sizes[1], sizes[1] / stored_bytes));
  }
  std::uint64_t start = 0;
  std::size_t position = 0;
  for (const Entry& entry : header.entries) {
    if (!entry.is_padding() || stored_bytes == record_bytes_) {
      columns_.push_back({start, position, entry.bytes()});
      start += entry.bytes() * points_;
    }
    position += entry.bytes();
  }
  unpack(input, sizes[0], sizes[1]);
}

void CompressedRecords::unpack(InputBuffer& input, std::uint64_t packed_bytes, std::uint64_t plain_bytes) {
  const std::uint64_t start = input.offset();
  const auto fail_short = [&](std::uint64_t found) {
    fail(input, fmt::format("the file has {} of the {} compressed bytes that hold its {} points", found,
                            packed_bytes, points_));
  };
  if (const auto remaining = input.remaining(); remaining && *remaining < packed_bytes)
    fail_short(*remaining);
  Buffer<std::byte> packed(runtime_.charge("unpacking a PCD file"));
  Buffer<std::byte> plain(window_bytes + piece_bytes + longest_match,
                          runtime_.charge("unpacking a PCD file"));
  std::span<const std::byte> window;
  for (std::uint64_t taken = 0; taken < packed_bytes; taken = input.offset() - start) {
    const std::size_t wanted = std::min<std::uint64_t>(packed_bytes - taken, piece_bytes);
    const std::string_view ahead = input.peek(wanted);
    if (ahead.size() < wanted) fail_short(taken + ahead.size());
    const Piece piece = whole_tokens(ahead);
    packed.clear();
    append_literals(window, packed);
    const auto tokens = std::as_bytes(std::span(ahead)).first(piece.packed);
    packed.insert(packed.end(), tokens.begin(), tokens.end());
    const auto expected = static_cast<unsigned>(window.size() + piece.plain);
    if (piece.packed == 0 || plain_.size() + piece.plain > plain_bytes ||
        lzf_decompress(packed.data(), static_cast<unsigned>(packed.size()), plain.data(), expected) !=
            expected) {
      fail(input, "the compressed data that starts here is not valid LZF of the declared size");
    }
    plain_.append(std::span(plain).subspan(window.size(), piece.plain));
    window = std::span(plain).first(expected).last(std::min<std::size_t>(expected, window_bytes));
    input.skip(piece.packed);
    runtime_.monitor.advance(0);
  }
  if (plain_.size() < plain_bytes) {
    fail(input, fmt::format("the data unpacks to {} of the {} bytes that its {} points need", plain_.size(),
                            plain_bytes, points_));
  }
}

std::size_t CompressedRecords::read(std::span<std::byte> records) {
  if (done_ == points_) return 0;
  const std::size_t count = std::min<std::uint64_t>(records.size() / record_bytes_, points_ - done_);
  for (const Column column : columns_) {
    values_.resize(count * column.bytes);
    plain_.read(column.start + done_ * column.bytes, values_);
    plain_.consume(column.start + done_ * column.bytes, values_.size());
    for (std::size_t i = 0; i < count; ++i) {
      copy_short(&records[i * record_bytes_ + column.position], &values_[i * column.bytes], column.bytes);
    }
  }
  done_ += count;
  return count;
}

}  // namespace pointsweep::pcd
