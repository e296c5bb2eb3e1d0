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

/// One direction of one compression scheme.
class Coder {
 public:
  Coder() = default;
  Coder(const Coder&) = delete;
  Coder& operator=(const Coder&) = delete;
  virtual ~Coder() = default;
  /// Codes some of `from` into `to`, and shortens both by what it used. `last` says that no input
  /// follows `from`. Returns false at the end of a member.
  virtual bool step(std::string_view& from, std::span<char>& to, bool last) = 0;
  /// Makes ready for another member.
  virtual void restart() = 0;
  /// The most memory that the data so far can make it take.
  virtual std::uint64_t memory_bytes() = 0;
};

std::unique_ptr<Coder> gzip_encoder();
std::unique_ptr<Coder> gzip_decoder();
std::unique_ptr<Coder> bzip2_encoder();
std::unique_ptr<Coder> bzip2_decoder();
std::unique_ptr<Coder> zstd_encoder();
std::unique_ptr<Coder> zstd_decoder();
std::unique_ptr<Coder> xz_encoder();
std::unique_ptr<Coder> xz_decoder();

}  // namespace pointsweep
