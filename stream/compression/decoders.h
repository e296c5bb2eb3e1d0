#pragma once

#include <cstdint>
#include <exception>
#include <memory>
#include <span>
#include <string_view>

namespace pointsweep {

/// Data that a decoder cannot follow.
struct BadCoding : std::exception {};
/// A Zstandard frame that asks for more than the 128 MiB that decoders allow by default.
struct OversizedWindow : BadCoding {};

/// Undoes one compression scheme.
class Decoder {
 public:
  Decoder() = default;
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;
  virtual ~Decoder() = default;
  /// Decodes some of `from` into `to`, and shortens both by what it used. `last` says that no input
  /// follows `from`. Returns false at the end of a member.
  virtual bool step(std::string_view& from, std::span<char>& to, bool last) = 0;
  /// Makes ready for another member.
  virtual void restart() = 0;
  /// The most memory that the data so far can make it take.
  virtual std::uint64_t memory_bytes() = 0;
};

std::unique_ptr<Decoder> gzip_decoder();
std::unique_ptr<Decoder> bzip2_decoder();
std::unique_ptr<Decoder> zstd_decoder();
std::unique_ptr<Decoder> xz_decoder();

}  // namespace pointsweep
