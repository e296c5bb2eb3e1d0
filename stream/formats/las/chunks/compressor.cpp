#include "stream/formats/las/chunks/compressor.h"

#include "pointsweep/error.h"

namespace pointsweep::laz {

Compressor::Compressor(ByteSink& sink, std::uint64_t offset, const Scheme& scheme, std::uint64_t most_points,
                       Runtime& runtime)
    : sink_(sink),
      monitor_(runtime.monitor),
      record_bytes_(scheme.shape.bytes()),
      chunk_bytes_(scheme.chunk_points * record_bytes_),
      table_(sink, offset, scheme, runtime.charge("a LAZ chunk table")),
      batch_(runtime.charge("the points of LAZ chunks")) {
  const std::uint64_t all_bytes = most_points * record_bytes_;
  const std::uint64_t allowance = runtime.memory.working_share() / 3 - mebibyte;
  // Real points shrink to a quarter or so; noise would take its own size again.
  const std::uint64_t lane_bytes = ChunkEncoder::memory_bytes(scheme) + 2 * chunk_bytes_;
  const std::size_t lanes = std::clamp<std::uint64_t>(
      std::min(allowance / lane_bytes, all_bytes / chunk_bytes_ + 1), 1, runtime.threads);
  while (encoders_.size() < lanes) {
    encoders_.push_back(std::make_unique<ChunkEncoder>(scheme, runtime));
  }
  batch_.resize(std::min<std::uint64_t>(lanes * chunk_bytes_, all_bytes));
}

void Compressor::write(std::span<const std::byte> records) {
  ensure(records.empty() || !batch_.empty(), "a LAZ file gets more points than were announced");
  while (!records.empty()) {
    const std::size_t bytes = std::min(records.size(), batch_.size() - filled_);
    std::memcpy(&batch_[filled_], records.data(), bytes);
    records = records.subspan(bytes);
    filled_ += bytes;
    if (filled_ == batch_.size()) flush();
  }
}

void Compressor::flush() {
  const std::size_t chunks = (filled_ + chunk_bytes_ - 1) / chunk_bytes_;
  const auto records_of = [&](std::size_t lane) {
    return std::span(&batch_[lane * chunk_bytes_], std::min(chunk_bytes_, filled_ - lane * chunk_bytes_));
  };
  run_lanes(chunks, [&](std::size_t lane) { encoders_[lane]->add(records_of(lane)); });
  for (std::size_t lane = 0; lane < chunks; ++lane) {
    table_.add(static_cast<std::uint32_t>(records_of(lane).size() / record_bytes_),
               static_cast<std::uint32_t>(encoders_[lane]->write(sink_)));
  }
  filled_ = 0;
  monitor_.advance(0);
}

std::uint64_t Compressor::finish() {
  flush();
  return table_.finish();
}

}  // namespace pointsweep::laz
