#include "stream/compression/compression.h"

#include <fmt/core.h>

#include <algorithm>
#include <new>

#include "pointsweep/error.h"
#include "stream/compression/compressors.h"
#include "stream/compression/decoders.h"

namespace pointsweep {
namespace {

constexpr std::size_t block_bytes = 128 * kibibyte;

class Decompressor final : public ByteSource {
 public:
  Decompressor(const Compression& compression, ByteSource& packed, Runtime& runtime)
      : extension_(compression.extension),
        packed_(packed),
        runtime_(runtime),
        decoder_(compression.decoder()),
        block_(block_bytes, runtime.charge("compressed input")) {}

  const std::string& name() const override { return packed_.name(); }
  const File* file() const override { return nullptr; }

  std::size_t read(std::span<std::byte> into) override {
    std::size_t done = 0;
    while (done < into.size() && has_more()) {
      const std::size_t produced = decode(into.subspan(done, std::min(block_bytes, into.size() - done)));
      done += produced;
      produced_ += produced;
      charge_window();
    }
    return done;
  }

 private:
  /// Fetches input if none is left, and moves on to the next member.
  bool has_more() {
    for (;;) {
      if (pending_.empty() && !at_end_) {
        pending_ = text_of(std::span(block_).first(packed_.read(block_)));
        fetched_ += pending_.size();
        at_end_ = pending_.empty();
      }
      if (in_member_) return true;
      if (at_end_) return false;
      // Tape archivers pad with zeros.
      pending_.remove_prefix(std::min(pending_.find_first_not_of('\0'), pending_.size()));
      in_member_ = !pending_.empty();
      if (in_member_) decoder_->restart();
    }
  }

  std::size_t decode(std::span<std::byte> into) {
    std::span<char> room(reinterpret_cast<char*>(into.data()), into.size());
    try {
      in_member_ = decoder_->step(pending_, room, at_end_);
    } catch (const std::bad_alloc&) {
      throw ResourceError(
          fmt::format("the system refused memory for the compression of {}; raise its limit", name()));
    } catch (const OversizedWindow&) {
      throw InputError(fmt::format(
          "{}: its window is larger than 128 MiB; pipe it through `zstd -dc --long=31` instead", name()));
    } catch (const BadCoding&) {
      if (at_end_) fail_truncated();
      fail_damaged();
    }
    if (in_member_ && at_end_ && room.size() == into.size()) fail_truncated();
    return into.size() - room.size();
  }

  /// A window becomes resident only as it fills, so a small file needs little whatever it declares.
  void charge_window() {
    const std::uint64_t whole = decoder_->memory_bytes();
    const std::uint64_t need = std::min(whole, (produced_ / mebibyte + 5) * mebibyte);
    if (need <= charged_) return;
    const std::string purpose = "the decompression of " + name();
    reservation_ = {};
    try {
      reservation_ = Reservation(runtime_.memory, need, purpose);
    } catch (const ResourceError&) {
      runtime_.memory.refuse(whole, purpose);
    }
    charged_ = need;
  }

  [[noreturn]] void fail_truncated() const {
    throw InputError(fmt::format(
        "{}: the .{} stream is cut short at byte {}, after {} bytes of content; get the whole file", name(),
        extension_, fetched_, produced_));
  }

  [[noreturn]] void fail_damaged() const {
    throw InputError(fmt::format("{}: damaged, or not .{} data, between bytes {} and {}; get an intact copy",
                                 name(), extension_, fetched_ - pending_.size(), fetched_));
  }

  std::string_view extension_;
  ByteSource& packed_;
  Runtime& runtime_;
  Reservation reservation_;
  std::unique_ptr<Decoder> decoder_;
  Buffer<std::byte> block_;
  std::string_view pending_;
  std::uint64_t fetched_ = 0;
  std::uint64_t produced_ = 0;
  std::uint64_t charged_ = 0;
  bool at_end_ = false;
  bool in_member_ = true;
};

}  // namespace

std::span<const Compression> all_compressions() {
  using namespace std::string_view_literals;
  static constexpr Compression compressions[] = {
      {"gz", "\x1f\x8b\x08", open_gzip_compressor, gzip_decoder},
      {"bz2", "BZh", open_bzip2_compressor, bzip2_decoder},
      {"zst", "\x28\xb5\x2f\xfd", open_zstd_compressor, zstd_decoder},
      {"xz", "\xfd\x37\x7a\x58\x5a\x00"sv, open_xz_compressor, xz_decoder},
  };
  return compressions;
}

std::unique_ptr<ByteSource> Compression::decompress(ByteSource& packed, Runtime& runtime) const {
  return std::make_unique<Decompressor>(*this, packed, runtime);
}

}  // namespace pointsweep
