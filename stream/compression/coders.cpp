#include "stream/compression/coders.h"

#include <lzma.h>

#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filter/lzma.hpp>
#include <boost/iostreams/filter/zlib.hpp>
#include <boost/iostreams/filter/zstd.hpp>

#include "core/system/memory.h"
#include "stream/compression/zstd_frames.h"

namespace pointsweep {
namespace {

namespace io = boost::iostreams;

/// Drives one of Boost's symmetric filters directly. Its stream wrappers take a truncated zstd stream
/// for a whole one, keep a gzip header of any length in memory, and hide what a decoder allocates.
template <class Filter>
class BoostCoder : public Coder {
 public:
  template <class... Parameters>
  explicit BoostCoder(std::uint64_t memory, const Parameters&... parameters)
      : filter_(parameters...), memory_(memory) {}

  bool step(std::string_view& from, std::span<char>& to, bool last) override {
    const char* in = from.data();
    char* out = to.data();
    const bool more = filter_.filter(in, in + from.size(), out, out + to.size(), last);
    from.remove_prefix(static_cast<std::size_t>(in - from.data()));
    to = to.subspan(static_cast<std::size_t>(out - to.data()));
    return more;
  }
  void restart() override { filter_.close(); }
  std::uint64_t memory_bytes() override { return memory_; }

 protected:
  Filter filter_;

 private:
  std::uint64_t memory_;
};

/// With 16 added to the window bits, zlib itself writes and checks the gzip header and trailer.
io::zlib_params gzip_parameters() {
  io::zlib_params parameters;
  parameters.window_bits += 16;
  return parameters;
}

class ZstdDecoder final : public BoostCoder<io::detail::zstd_decompressor_impl<>> {
 public:
  ZstdDecoder() : BoostCoder(0) {}

  bool step(std::string_view& from, std::span<char>& to, bool last) override {
    const std::string_view offered = from;
    const bool more = BoostCoder::step(from, to, last);
    frames_.feed(offered.substr(0, offered.size() - from.size()));
    return more || !frames_.between_frames();
  }
  std::uint64_t memory_bytes() override { return mebibyte + frames_.window_bytes(); }

 private:
  ZstdFrames frames_;
};

struct OpenLzmaFilter : io::detail::lzma_decompressor_impl<> {
  lzma_stream* state() { return static_cast<lzma_stream*>(stream()); }
};

class XzDecoder final : public BoostCoder<OpenLzmaFilter> {
 public:
  /// Boost sets a memory limit of its own, where the budget should decide.
  XzDecoder() : BoostCoder(0) { lzma_memlimit_set(filter_.state(), UINT64_MAX); }

  std::uint64_t memory_bytes() override { return lzma_memusage(filter_.state()); }
};

template <class Filter, class... Parameters>
std::unique_ptr<Coder> coder(std::uint64_t memory, const Parameters&... parameters) {
  return std::make_unique<BoostCoder<Filter>>(memory, parameters...);
}

}  // namespace

std::unique_ptr<Coder> gzip_encoder() {
  return coder<io::detail::zlib_compressor_impl<>>(320 * kibibyte, gzip_parameters());
}

std::unique_ptr<Coder> gzip_decoder() {
  return coder<io::detail::zlib_decompressor_impl<>>(64 * kibibyte, gzip_parameters());
}

std::unique_ptr<Coder> bzip2_encoder() {
  return coder<io::detail::bzip2_compressor_impl<>>(7600 * kibibyte, io::bzip2_params());
}

std::unique_ptr<Coder> bzip2_decoder() {
  return coder<io::detail::bzip2_decompressor_impl<>>(3700 * kibibyte);
}

std::unique_ptr<Coder> zstd_encoder() {
  return coder<io::detail::zstd_compressor_impl<>>(4 * mebibyte, io::zstd_params());
}

std::unique_ptr<Coder> zstd_decoder() {
  return std::make_unique<ZstdDecoder>();
}

// The level may not follow the budget, or the bytes would; xz's default level takes 94 MiB.
std::unique_ptr<Coder> xz_encoder() {
  constexpr std::uint32_t level = 1;
  return coder<io::detail::lzma_compressor_impl<>>(lzma_easy_encoder_memusage(level), io::lzma_params(level));
}

std::unique_ptr<Coder> xz_decoder() {
  return std::make_unique<XzDecoder>();
}

}  // namespace pointsweep
