#include "stream/compression/coders.h"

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

class GzipCoder final : public Coder {
 public:
  explicit GzipCoder(bool encodes) : encodes_(encodes) {
    // With 16 added to the window bits, zlib itself writes and checks the gzip header and trailer.
    constexpr int window_bits = MAX_WBITS + 16;
    constexpr int memory_level = 8;
    goes_on(encodes ? deflateInit2(&stream_, Z_DEFAULT_COMPRESSION, Z_DEFLATED, window_bits, memory_level,
                                   Z_DEFAULT_STRATEGY)
                    : inflateInit2(&stream_, window_bits));
  }
  ~GzipCoder() override { encodes_ ? deflateEnd(&stream_) : inflateEnd(&stream_); }

  bool step(std::string_view& from, std::span<char>& to, bool last) override {
    return goes_on(advance(stream_, from, to, [&] {
      return encodes_ ? deflate(&stream_, last ? Z_FINISH : Z_NO_FLUSH) : inflate(&stream_, Z_NO_FLUSH);
    }));
  }
  void restart() override { goes_on(encodes_ ? deflateReset(&stream_) : inflateReset(&stream_)); }
  std::uint64_t memory_bytes() override { return (encodes_ ? 320 : 64) * kibibyte; }

 private:
  static bool goes_on(int status) {
    if (status == Z_MEM_ERROR) throw std::bad_alloc();
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR) throw BadCoding();
    return status != Z_STREAM_END;
  }

  bool encodes_;
  z_stream stream_{};
};

class Bzip2Coder final : public Coder {
 public:
  explicit Bzip2Coder(bool encodes) : encodes_(encodes) { open(); }
  ~Bzip2Coder() override { close(); }

  bool step(std::string_view& from, std::span<char>& to, bool last) override {
    return goes_on(advance(stream_, from, to, [&] {
      return encodes_ ? BZ2_bzCompress(&stream_, last ? BZ_FINISH : BZ_RUN) : BZ2_bzDecompress(&stream_);
    }));
  }
  void restart() override {
    close();
    open();
  }
  std::uint64_t memory_bytes() override { return (encodes_ ? 7600 : 3700) * kibibyte; }

 private:
  static bool goes_on(int status) {
    if (status == BZ_MEM_ERROR) throw std::bad_alloc();
    if (status < 0) throw BadCoding();
    return status != BZ_STREAM_END;
  }
  void open() {
    constexpr int level = 9;
    goes_on(encodes_ ? BZ2_bzCompressInit(&stream_, level, 0, 0) : BZ2_bzDecompressInit(&stream_, 0, 0));
  }
  void close() { encodes_ ? BZ2_bzCompressEnd(&stream_) : BZ2_bzDecompressEnd(&stream_); }

  bool encodes_;
  bz_stream stream_{};
};

class XzCoder final : public Coder {
 public:
  explicit XzCoder(bool encodes) : encodes_(encodes) { restart(); }
  ~XzCoder() override { lzma_end(&stream_); }

  bool step(std::string_view& from, std::span<char>& to, bool last) override {
    return goes_on(
        advance(stream_, from, to, [&] { return lzma_code(&stream_, last ? LZMA_FINISH : LZMA_RUN); }));
  }
  void restart() override {
    // The budget, not the library, limits a decoder's memory.
    goes_on(encodes_ ? lzma_easy_encoder(&stream_, level, LZMA_CHECK_CRC32)
                     : lzma_stream_decoder(&stream_, UINT64_MAX, 0));
  }
  std::uint64_t memory_bytes() override {
    return encodes_ ? lzma_easy_encoder_memusage(level) : lzma_memusage(&stream_);
  }

 private:
  // The level may not follow the budget, or the bytes would; xz's default level takes 94 MiB.
  static constexpr std::uint32_t level = 1;

  static bool goes_on(lzma_ret status) {
    if (status == LZMA_MEM_ERROR) throw std::bad_alloc();
    if (status != LZMA_OK && status != LZMA_STREAM_END) throw BadCoding();
    return status == LZMA_OK;
  }

  bool encodes_;
  lzma_stream stream_ = LZMA_STREAM_INIT;
};

/// Has `code` work on libzstd's buffers. Returns whether the frame goes on.
template <class Code>
bool advance_zstd(std::string_view& from, std::span<char>& to, Code code) {
  ZSTD_inBuffer in{from.data(), from.size(), 0};
  ZSTD_outBuffer out{to.data(), to.size(), 0};
  const std::size_t status = code(in, out);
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

class ZstdEncoder final : public Coder {
 public:
  ZstdEncoder() {
    if (context_ == nullptr) throw std::bad_alloc();
  }
  ~ZstdEncoder() override { ZSTD_freeCCtx(context_); }

  bool step(std::string_view& from, std::span<char>& to, bool last) override {
    const bool holds_more = advance_zstd(from, to, [&](ZSTD_inBuffer& in, ZSTD_outBuffer& out) {
      return ZSTD_compressStream2(context_, &out, &in, last ? ZSTD_e_end : ZSTD_e_continue);
    });
    return holds_more || !last;
  }
  void restart() override { ZSTD_CCtx_reset(context_, ZSTD_reset_session_only); }
  std::uint64_t memory_bytes() override { return 4 * mebibyte; }

 private:
  ZSTD_CCtx* context_ = ZSTD_createCCtx();
};

class ZstdDecoder final : public Coder {
 public:
  ZstdDecoder() {
    if (context_ == nullptr) throw std::bad_alloc();
  }
  ~ZstdDecoder() override { ZSTD_freeDCtx(context_); }

  bool step(std::string_view& from, std::span<char>& to, bool /*last*/) override {
    return advance_zstd(from, to, [&](ZSTD_inBuffer& in, ZSTD_outBuffer& out) {
      return ZSTD_decompressStream(context_, &out, &in);
    });
  }
  void restart() override { ZSTD_DCtx_reset(context_, ZSTD_reset_session_only); }
  std::uint64_t memory_bytes() override { return ZSTD_sizeof_DCtx(context_); }

 private:
  ZSTD_DCtx* context_ = ZSTD_createDCtx();
};

}  // namespace

std::unique_ptr<Coder> gzip_encoder() {
  return std::make_unique<GzipCoder>(true);
}

std::unique_ptr<Coder> gzip_decoder() {
  return std::make_unique<GzipCoder>(false);
}

std::unique_ptr<Coder> bzip2_encoder() {
  return std::make_unique<Bzip2Coder>(true);
}

std::unique_ptr<Coder> bzip2_decoder() {
  return std::make_unique<Bzip2Coder>(false);
}

std::unique_ptr<Coder> zstd_encoder() {
  return std::make_unique<ZstdEncoder>();
}

std::unique_ptr<Coder> zstd_decoder() {
  return std::make_unique<ZstdDecoder>();
}

std::unique_ptr<Coder> xz_encoder() {
  return std::make_unique<XzCoder>(true);
}

std::unique_ptr<Coder> xz_decoder() {
  return std::make_unique<XzCoder>(false);
}

}  // namespace pointsweep
