#include "stream/compression/decoders.h"

#include <bzlib.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <new>

#include "core/system/memory.h"

namespace pointsweep {
namespace {

/// Has `code` work on a stream of zlib, libbz2 or liblzma, which name their fields alike.
template <class Stream, class Code>
auto advance(Stream& stream, std::string_view& from, std::span<char>& to, Code code) {
  stream.next_in = reinterpret_cast<decltype(stream.next_in)>(const_cast<char*>(from.data()));
  stream.avail_in = static_cast<decltype(stream.avail_in)>(from.size());
  stream.next_out = reinterpret_cast<decltype(stream.next_out)>(to.data());
  stream.avail_out = static_cast<decltype(stream.avail_out)>(to.size());
  const auto status = code();
  from.remove_prefix(from.size() - stream.avail_in);
  to = to.last(stream.avail_out);
  return status;
}

class GzipDecoder final : public Decoder {
 public:
  // With 16 added to the window bits, zlib itself checks the gzip header and trailer.
  GzipDecoder() { goes_on(inflateInit2(&stream_, MAX_WBITS + 16)); }
  ~GzipDecoder() override { inflateEnd(&stream_); }

  bool step(std::string_view& from, std::span<char>& to, bool /*last*/) override {
    return goes_on(advance(stream_, from, to, [&] { return inflate(&stream_, Z_NO_FLUSH); }));
  }
  void restart() override { goes_on(inflateReset(&stream_)); }
  std::uint64_t memory_bytes() override { return 64 * kibibyte; }

 private:
  static bool goes_on(int status) {
    if (status == Z_MEM_ERROR) throw std::bad_alloc();
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR) throw BadCoding();
    return status != Z_STREAM_END;
  }

  z_stream stream_{};
};

class Bzip2Decoder final : public Decoder {
 public:
  Bzip2Decoder() { open(); }
  ~Bzip2Decoder() override { close(); }

  bool step(std::string_view& from, std::span<char>& to, bool /*last*/) override {
    return goes_on(advance(stream_, from, to, [&] { return BZ2_bzDecompress(&stream_); }));
  }
  void restart() override {
    close();
    open();
  }
  std::uint64_t memory_bytes() override { return 3700 * kibibyte; }

 private:
  static bool goes_on(int status) {
    if (status == BZ_MEM_ERROR) throw std::bad_alloc();
    if (status < 0) throw BadCoding();
    return status != BZ_STREAM_END;
  }
  void open() { goes_on(BZ2_bzDecompressInit(&stream_, 0, 0)); }
  void close() { BZ2_bzDecompressEnd(&stream_); }

  bz_stream stream_{};
};

class XzDecoder final : public Decoder {
 public:
  XzDecoder() { restart(); }
  ~XzDecoder() override { lzma_end(&stream_); }

  bool step(std::string_view& from, std::span<char>& to, bool last) override {
    return goes_on(
        advance(stream_, from, to, [&] { return lzma_code(&stream_, last ? LZMA_FINISH : LZMA_RUN); }));
  }
  void restart() override {
    // The budget, not the library, limits a decoder's memory.
    goes_on(lzma_stream_decoder(&stream_, UINT64_MAX, 0));
  }
  std::uint64_t memory_bytes() override { return lzma_memusage(&stream_); }

 private:
  static bool goes_on(lzma_ret status) {
    if (status == LZMA_MEM_ERROR) throw std::bad_alloc();
    if (status != LZMA_OK && status != LZMA_STREAM_END) throw BadCoding();
    return status == LZMA_OK;
  }

  lzma_stream stream_ = LZMA_STREAM_INIT;
};

class ZstdDecoder final : public Decoder {
 public:
  ZstdDecoder() {
    if (context_ == nullptr) throw std::bad_alloc();
  }
  ~ZstdDecoder() override { ZSTD_freeDCtx(context_); }

  bool step(std::string_view& from, std::span<char>& to, bool /*last*/) override {
    ZSTD_inBuffer in{from.data(), from.size(), 0};
    ZSTD_outBuffer out{to.data(), to.size(), 0};
    const std::size_t status = ZSTD_decompressStream(context_, &out, &in);
    from.remove_prefix(in.pos);
    to = to.subspan(out.pos);
    switch (ZSTD_getErrorCode(status)) {
      case ZSTD_error_no_error:
        return status != 0;
      case ZSTD_error_memory_allocation:
        throw std::bad_alloc();
      case ZSTD_error_frameParameter_windowTooLarge:
        throw OversizedWindow();
      default:
        throw BadCoding();
    }
  }
  void restart() override { ZSTD_DCtx_reset(context_, ZSTD_reset_session_only); }
  std::uint64_t memory_bytes() override { return ZSTD_sizeof_DCtx(context_); }

 private:
  ZSTD_DCtx* context_ = ZSTD_createDCtx();
};

}  // namespace

std::unique_ptr<Decoder> gzip_decoder() {
  return std::make_unique<GzipDecoder>();
}

std::unique_ptr<Decoder> bzip2_decoder() {
  return std::make_unique<Bzip2Decoder>();
}

std::unique_ptr<Decoder> zstd_decoder() {
  return std::make_unique<ZstdDecoder>();
}

std::unique_ptr<Decoder> xz_decoder() {
  return std::make_unique<XzDecoder>();
}

}  // namespace pointsweep
