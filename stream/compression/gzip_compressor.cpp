// One gzip member (RFC 1952) from deflate streams (RFC 1951) that were made side by side.
#include <libdeflate.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <new>

#include "core/base/scalar.h"
#include "pointsweep/error.h"
#include "stream/compression/piece_compressor.h"

namespace pointsweep {
namespace {

class DeflateEncoder final : public PieceEncoder {
 public:
  static constexpr std::size_t library_bytes = 768 * kibibyte;
  static constexpr std::size_t discarded_bytes = 256 * kibibyte;

  explicit DeflateEncoder(Runtime& runtime)
      : reservation_(runtime.memory, library_bytes, "a compressor"),
        discarded_(discarded_bytes, runtime.charge("a compressor")),
        compressor_(libdeflate_alloc_compressor(level), libdeflate_free_compressor) {
    if (compressor_ == nullptr || inflateInit2(&inflater_, -MAX_WBITS) != Z_OK) throw std::bad_alloc();
  }
  ~DeflateEncoder() override { inflateEnd(&inflater_); }

  /// The stream is made to go on: its last block loses the mark of being final, and an empty stored block
  /// brings it to a whole byte.
  CodedPiece encode(std::span<const std::byte> plain, std::span<std::byte> room) override {
    constexpr std::array empty_length{std::byte{0}, std::byte{0}, std::byte{0xff}, std::byte{0xff}};
    constexpr std::size_t block_header_bits = 3;
    const std::size_t size = libdeflate_deflate_compress(compressor_.get(), plain.data(), plain.size(),
                                                         room.data(), room.size() - empty_length.size() - 1);
    ensure(size > 0, "a deflate stream outgrows its room");
    const auto [first, end] = find_final_block(room.first(size));
    room[first / 8] &= ~(std::byte{1} << first % 8);
    room[size] = std::byte{0};
    room[end / 8] &= ~(std::byte{0xff} << end % 8);
    const std::size_t aligned = (end + block_header_bits + 7) / 8;
    std::ranges::copy(empty_length, &room[aligned]);
    return {.bytes = room.first(aligned + empty_length.size()),
            .checksum = libdeflate_crc32(0, plain.data(), plain.size())};
  }

 private:
  static constexpr int level = 5;

  struct BitRange {
    std::size_t first;
    std::size_t end;
  };

  /// libdeflate does not tell where its blocks lie, but zlib does as it inflates them.
  BitRange find_final_block(std::span<std::byte> stream) {
    constexpr int unused_bits = 7;  // These three are parts of `data_type`.
    constexpr int in_final_block = 64;
    constexpr int at_end_of_block = 128;
    inflateReset(&inflater_);
    inflater_.next_in = reinterpret_cast<Bytef*>(stream.data());
    inflater_.avail_in = static_cast<uInt>(stream.size());
    for (std::size_t first = 0;;) {
      inflater_.next_out = discarded_.data();
      inflater_.avail_out = discarded_bytes;
      const int status = inflate(&inflater_, Z_BLOCK);
      if (status == Z_MEM_ERROR) throw std::bad_alloc();
      ensure(status == Z_OK, "zlib cannot follow what libdeflate wrote");
      if ((inflater_.data_type & at_end_of_block) == 0) continue;
      const std::size_t end = 8 * inflater_.total_in - (inflater_.data_type & unused_bits);
      if ((inflater_.data_type & in_final_block) != 0) return {first, end};
      first = end;
    }
  }

  Reservation reservation_;
  Buffer<Bytef> discarded_;
  std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor*)> compressor_;
  z_stream inflater_{};
};

class GzipCompressor final : public PieceCompressor {
 public:
  GzipCompressor(ByteSink& packed, Runtime& runtime)
      : PieceCompressor(packed,
                        {512 * kibibyte, DeflateEncoder::library_bytes + DeflateEncoder::discarded_bytes,
                         [&] { return std::make_unique<DeflateEncoder>(runtime); }},
                        runtime) {
    // Deflate, no name, no time, made on Unix.
    constexpr std::array<std::uint8_t, 10> header{0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3};
    emit(std::as_bytes(std::span(header)));
  }

 private:
  void append(const CodedPiece& piece) override {
    emit(piece.bytes);
    checksum_ = crc32_combine(checksum_, piece.checksum, static_cast<z_off_t>(piece.plain_bytes));
    size_ += piece.plain_bytes;
  }

  void append_trailer() override {
    std::array<std::byte, 10> trailer{std::byte{3}, std::byte{0}};  // A final block that is empty.
    store(&trailer[2], static_cast<std::uint32_t>(checksum_));
    store(&trailer[6], static_cast<std::uint32_t>(size_));
    emit(trailer);
  }

  uLong checksum_ = 0;
  std::uint64_t size_ = 0;
};

}  // namespace

std::unique_ptr<BufferingSink> open_gzip_compressor(ByteSink& packed, Runtime& runtime) {
  return std::make_unique<GzipCompressor>(packed, runtime);
}

}  // namespace pointsweep
