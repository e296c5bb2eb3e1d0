// A Zstandard frame for each piece (RFC 8878, 3.1). Blocks hand their latest offsets on, so pieces that were
// made apart cannot share one frame.
#include <zstd.h>
#include <zstd_errors.h>

#include <array>
#include <new>

#include "pointsweep/error.h"
#include "stream/compression/piece_compressor.h"

namespace pointsweep {
namespace {

class ZstdEncoder final : public PieceEncoder {
 public:
  static constexpr std::size_t library_bytes = 1536 * kibibyte;

  explicit ZstdEncoder(Runtime& runtime)
      : reservation_(runtime.memory, library_bytes, "a compressor"),
        context_(ZSTD_createCCtx(), ZSTD_freeCCtx) {
    if (context_ == nullptr) throw std::bad_alloc();
    ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_checksumFlag, 1);
    // Some readers would take the first frame's size for that of the whole, and stop there.
    ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_contentSizeFlag, 0);
  }

  CodedPiece encode(std::span<const std::byte> plain, std::span<std::byte> room) override {
    const std::size_t size =
        ZSTD_compress2(context_.get(), room.data(), room.size(), plain.data(), plain.size());
    if (ZSTD_getErrorCode(size) == ZSTD_error_memory_allocation) throw std::bad_alloc();
    ensure(ZSTD_isError(size) == 0, "libzstd refuses to encode");
    return {.bytes = room.first(size)};
  }

 private:
  Reservation reservation_;
  std::unique_ptr<ZSTD_CCtx, std::size_t (*)(ZSTD_CCtx*)> context_;
};

class ZstdCompressor final : public PieceCompressor {
 public:
  ZstdCompressor(ByteSink& packed, Runtime& runtime)
      : PieceCompressor(
            packed,
            {mebibyte, ZstdEncoder::library_bytes, [&] { return std::make_unique<ZstdEncoder>(runtime); }},
            runtime) {}

 private:
  void append(const CodedPiece& piece) override {
    emit(piece.bytes);
    is_empty_ = false;
  }

  void append_trailer() override {
    // The magic number, a header that states a size of 0, and a last block of no bytes.
    static constexpr std::array<unsigned char, 9> empty_frame{0x28, 0xb5, 0x2f, 0xfd, 0x20, 0, 1, 0, 0};
    if (is_empty_) emit(std::as_bytes(std::span(empty_frame)));
  }

  bool is_empty_ = true;
};

}  // namespace

std::unique_ptr<BufferingSink> open_zstd_compressor(ByteSink& packed, Runtime& runtime) {
  return std::make_unique<ZstdCompressor>(packed, runtime);
}

}  // namespace pointsweep
