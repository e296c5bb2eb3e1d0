// One bzip2 stream from the blocks of many. A stream is four bytes of header, blocks that follow each other
// bit by bit, an end mark, a checksum made from those of the blocks, and zeros up to a whole byte.
#include <bzlib.h>

#include <array>
#include <bit>

#include "pointsweep/error.h"
#include "stream/compression/piece_compressor.h"

namespace pointsweep {
namespace {

constexpr int bzip2_level = 8;
constexpr std::array<char, 4> bzip2_header{'B', 'Z', 'h', '0' + bzip2_level};
constexpr std::uint64_t bzip2_end_mark = 0x177245385090;
constexpr std::size_t end_mark_bits = 48;
constexpr std::size_t checksum_bits = 32;

/// The highest bit of a byte comes first.
std::uint64_t bits_at(std::span<const std::byte> bytes, std::size_t first, std::size_t count) {
  std::uint64_t value = 0;
  for (std::size_t bit = first; bit < first + count; ++bit)
    value = value << 1 | (std::to_integer<unsigned>(bytes[bit / 8]) >> (7 - bit % 8) & 1);
  return value;
}

class Bzip2Encoder final : public PieceEncoder {
 public:
  /// It makes one block of at most 799,981 bytes, although the first stage may turn four bytes into five.
  static constexpr std::size_t piece_bytes = 624 * kibibyte;
  /// As libbz2's manual gives it.
  static constexpr std::size_t heap_bytes = 400'000 + 8 * 100'000 * bzip2_level;

  explicit Bzip2Encoder(Runtime& runtime) : heap_(heap_bytes, runtime) {}

  CodedPiece encode(std::span<const std::byte> plain, std::span<std::byte> room) override {
    const std::span<std::byte> body = stream_of(plain, room).subspan(bzip2_header.size());
    // No shift of the mark by less than a byte matches it.
    std::size_t end = 8 * body.size() - end_mark_bits - checksum_bits;
    for (int padding = 0; bits_at(body, end, end_mark_bits) != bzip2_end_mark; --end)
      ensure(++padding < 8, "a bzip2 stream has no end mark");
    const std::size_t size = (end + 7) / 8;
    return {body.first(size), static_cast<unsigned>(8 * size - end),
            static_cast<std::uint32_t>(bits_at(body, end + end_mark_bits, checksum_bits))};
  }

 private:
  std::span<std::byte> stream_of(std::span<const std::byte> plain, std::span<std::byte> room) {
    heap_.clear();
    bz_stream stream{};
    stream.opaque = &heap_;
    stream.bzalloc = [](void* heap, int count, int bytes) {
      return static_cast<PieceHeap*>(heap)->take(static_cast<std::size_t>(count) * bytes);
    };
    stream.bzfree = [](void* /*heap*/, void* /*block*/) {};
    ensure(BZ2_bzCompressInit(&stream, bzip2_level, 0, 0) == BZ_OK, "libbz2 outgrows its heap");
    stream.next_in = const_cast<char*>(reinterpret_cast<const char*>(plain.data()));
    stream.avail_in = static_cast<unsigned>(plain.size());
    stream.next_out = reinterpret_cast<char*>(room.data());
    stream.avail_out = static_cast<unsigned>(room.size());
    ensure(BZ2_bzCompress(&stream, BZ_FINISH) == BZ_STREAM_END, "a bzip2 stream outgrows its room");
    return room.first(room.size() - stream.avail_out);
  }

  PieceHeap heap_;
};

class Bzip2Compressor final : public PieceCompressor {
 public:
  Bzip2Compressor(ByteSink& packed, Runtime& runtime)
      : PieceCompressor(packed,
                        {Bzip2Encoder::piece_bytes, Bzip2Encoder::heap_bytes,
                         [&] { return std::make_unique<Bzip2Encoder>(runtime); }},
                        runtime) {
    emit(std::as_bytes(std::span(bzip2_header)));
  }

 private:
  void append(const CodedPiece& piece) override {
    const std::byte last = piece.bytes.back();
    append_bytes(piece.bytes.first(piece.bytes.size() - 1));
    append_bits(std::to_integer<unsigned>(last) >> piece.padding_bits, 8 - piece.padding_bits);
    checksum_ = std::rotl(checksum_, 1) ^ piece.checksum;
  }

  void append_trailer() override {
    append_bits(bzip2_end_mark, end_mark_bits);
    append_bits(checksum_, checksum_bits);
    append_bits(0, (8 - held_bits_) % 8);
  }

  void append_bytes(std::span<std::byte> bytes) {
    std::uint64_t held = held_;
    const std::size_t shift = held_bits_;
    for (std::byte& byte : bytes) {
      held = held << 8 | std::to_integer<unsigned>(byte);
      byte = static_cast<std::byte>(held >> shift);
    }
    held_ = held;
    emit(bytes);
  }

  void append_bits(std::uint64_t value, std::size_t count) {
    held_ = held_ << count | value;
    std::array<std::byte, 8> bytes{};
    std::size_t size = 0;
    for (held_bits_ += count; held_bits_ >= 8; held_bits_ -= 8)
      bytes[size++] = static_cast<std::byte>(held_ >> (held_bits_ - 8));
    emit(std::span(bytes).first(size));
  }

  std::uint64_t held_ = 0;  // Its lowest `held_bits_`, fewer than eight, are still to be written.
  std::size_t held_bits_ = 0;
  std::uint32_t checksum_ = 0;
};

}  // namespace

std::unique_ptr<BufferingSink> open_bzip2_compressor(ByteSink& packed, Runtime& runtime) {
  return std::make_unique<Bzip2Compressor>(packed, runtime);
}

}  // namespace pointsweep
