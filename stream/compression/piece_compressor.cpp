#include "stream/compression/piece_compressor.h"

#include <tbb/parallel_for.h>
#include <tbb/task_group.h>

#include <algorithm>
#include <atomic>
#include <cstring>
#include <utility>

#include "pointsweep/error.h"

namespace pointsweep {
namespace {

/// Enough for any data: bzip2, the worst, may add 1% and 600 bytes.
std::size_t room_for_piece(std::size_t plain_bytes) {
  return plain_bytes + plain_bytes / 64 + kibibyte;
}

}  // namespace

PieceCompressor::Shares PieceCompressor::share_out(const Method& method, const Runtime& runtime) {
  // With several pieces each, the threads wait less for each other at the end of a batch.
  constexpr std::uint64_t most_turns = 4;
  const std::uint64_t buffers = method.piece_bytes + room_for_piece(method.piece_bytes);
  const std::uint64_t bytes = std::min(runtime.memory.working_share() / 3, runtime.memory.available() / 2);
  const auto encoders =
      std::clamp<std::uint64_t>(bytes / (method.encoder_bytes + buffers), 1, runtime.threads);
  if (encoders == 1) return {1, 1};
  return {encoders, encoders * std::min((bytes / encoders - method.encoder_bytes) / buffers, most_turns)};
}

PieceCompressor::PieceCompressor(ByteSink& packed, const Method& method, Shares shares, Runtime& runtime)
    : packed_(packed),
      monitor_(runtime.monitor),
      piece_bytes_(method.piece_bytes),
      batch_(shares.pieces * piece_bytes_, runtime.charge("compressed output")),
      coded_(shares.pieces * room_for_piece(piece_bytes_), runtime.charge("compressed output")),
      encoders_(shares.encoders) {
  std::ranges::generate(encoders_, method.make_encoder);
}

void PieceCompressor::overwrite(std::uint64_t /*offset*/, std::span<const std::byte> /*bytes*/) {
  ensure(false, "a compressed stream cannot be overwritten");
}

void PieceCompressor::write(std::span<const std::byte> bytes) {
  while (!bytes.empty()) {
    if (filled_ == batch_.size()) compress_batch();
    const std::size_t count = std::min(bytes.size(), batch_.size() - filled_);
    std::memcpy(&batch_[filled_], bytes.data(), count);
    filled_ += count;
    bytes = bytes.subspan(count);
  }
}

void PieceCompressor::finish() {
  compress_batch();
  append_trailer();
}

void PieceCompressor::compress_batch() {
  const std::span<const std::byte> batch(batch_.data(), std::exchange(filled_, 0));
  std::vector<CodedPiece> pieces((batch.size() + piece_bytes_ - 1) / piece_bytes_);
  const std::size_t room = room_for_piece(piece_bytes_);
  std::atomic<std::size_t> next = 0;
  const auto work = [&](std::size_t encoder) {
    for (std::size_t i = next++; i < pieces.size(); i = next++) {
      const auto plain =
          batch.subspan(i * piece_bytes_, std::min(piece_bytes_, batch.size() - i * piece_bytes_));
      pieces[i] = encoders_[encoder]->encode(plain, std::span(coded_).subspan(i * room, room));
      pieces[i].plain_bytes = plain.size();
      monitor_.advance(0);
    }
  };
  // A failure in a loop around this one must not leave pieces out.
  tbb::task_group_context context(tbb::task_group_context::isolated);
  tbb::parallel_for(std::size_t{0}, std::min(encoders_.size(), pieces.size()), work, context);
  for (const CodedPiece& piece : pieces) append(piece);
}

void* PieceHeap::take(std::size_t bytes) {
  constexpr std::size_t alignment = 64;
  const std::size_t start = (used_ + alignment - 1) / alignment * alignment;
  if (start + bytes > bytes_.size()) return nullptr;
  used_ = start + bytes;
  return bytes_.data() + start;
}

}  // namespace pointsweep
