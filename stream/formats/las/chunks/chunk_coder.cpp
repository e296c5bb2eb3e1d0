#include "stream/formats/las/chunks/chunk_coder.h"

#include <fmt/core.h>
#include <oneapi/tbb/parallel_for.h>

#include "core/storage/drain.h"

namespace pointsweep::laz {
namespace {

/// Coders check their buffers only once for this many points.
constexpr std::size_t run_points = 128;
/// The layers of a chunk that grows beyond this wait in the blob store.
constexpr std::size_t most_held_bytes = 512 * kibibyte;

static_assert(las::most_extra_bytes <= most_extra_bytes);

RecordParts parts_of(const Scheme& scheme) {
  const las::PointFormat format = scheme.shape.format;
  return {format.has_time(),     format.has_color(),       format.has_infrared(),
          format.has_waveform(), scheme.shape.extra_bytes, scheme.shape.bytes()};
}

CoderNeeds needs_of(const Scheme& scheme) {
  if (scheme.shape.format.is_extended()) return layered_needs(parts_of(scheme));
  return scheme.version == 1 ? early_needs(parts_of(scheme)) : pointwise_needs(parts_of(scheme));
}

template <class Coder>
std::unique_ptr<PointCoder<Coder>> make_coder(const Scheme& scheme, Charge charge) {
  if (scheme.shape.format.is_extended())
    return make_layered_coder<Coder>(parts_of(scheme), scheme.version, charge);
  if constexpr (!Coder::encodes) {
    if (scheme.version == 1) return make_early_decoder(parts_of(scheme), charge);
  }
  return make_pointwise_coder<Coder>(parts_of(scheme), charge);
}

}  // namespace

template <class Coder>
ChunkCoder<Coder>::ChunkCoder(const Scheme& scheme, Charge charge)
    : layered_(scheme.shape.format.is_extended()),
      record_bytes_(scheme.shape.bytes()),
      needs_(needs_of(scheme)),
      points_(make_coder<Coder>(scheme, charge)),
      layers_(needs_.most_layer_bytes.size(), Coder(charge)) {}

template <class Coder>
std::size_t ChunkCoder<Coder>::code_some(typename PointCoder<Coder>::Byte* records, std::size_t count) {
  count = std::min(count, run_points);
  for (std::size_t at = 0; at < layers_.size(); ++at) {
    if (layers_[at].present() || at == 0) layers_[at].prepare(run_points * needs_.most_layer_bytes[at]);
  }
  points_->code(layers_, records, count);
  return count;
}

template class ChunkCoder<Encoder>;
template class ChunkCoder<Decoder>;

ChunkDecoder::ChunkDecoder(const las::Input& input, const Scheme& scheme, Charge charge)
    : ChunkCoder(scheme, charge), input_(input) {}

std::size_t ChunkDecoder::memory_bytes(const Scheme& scheme) {
  const CoderNeeds needs = needs_of(scheme);
  std::size_t bytes = needs.model_bytes;
  for (const std::size_t most : needs.most_layer_bytes) bytes += Decoder::window_bytes(run_points * most);
  return bytes;
}

std::size_t ChunkDecoder::least_chunk_bytes(const Scheme& scheme) {
  const std::size_t counts =
      scheme.shape.format.is_extended() ? 1 + needs_of(scheme).most_layer_bytes.size() : 0;
  return scheme.shape.bytes() + counts * sizeof(std::uint32_t) + 1;
}

void ChunkDecoder::begin(const Chunk& chunk) {
  chunk_ = chunk;
  left_ = chunk.points;
}

void ChunkDecoder::open_layers() {
  std::uint64_t offset = chunk_.offset + record_bytes_;
  const std::uint64_t end = chunk_.offset + chunk_.bytes;
  if (!layered_) return layers_.front().begin(input_.file(), offset, end - offset);

  std::vector<std::uint32_t> counts(1 + layers_.size());
  input_.read(offset, std::as_writable_bytes(std::span(counts)), "a chunk");
  offset += counts.size() * sizeof(std::uint32_t);
  if (counts.front() != chunk_.points) fail(fmt::format("says that it has {}", counts.front()));
  for (std::size_t at = 0; at < layers_.size(); ++at) {
    if (counts[1 + at] > end - offset) fail("is too short for its layers");
    layers_[at].begin(input_.file(), offset, counts[1 + at]);
    offset += counts[1 + at];
  }
}

void ChunkDecoder::decode(std::span<std::byte> records) {
  if (left_ == chunk_.points) {
    input_.read(chunk_.offset, records.first(record_bytes_), "a chunk");
    points_->begin(records.data());
    open_layers();
    records = records.subspan(record_bytes_);
    --left_;
  }
  while (!records.empty()) {
    const std::size_t count = code_some(records.data(), records.size() / record_bytes_);
    records = records.subspan(count * record_bytes_);
    left_ -= static_cast<std::uint32_t>(count);
    if (std::ranges::any_of(layers_, &Decoder::overran)) fail("ends before the last of them");
  }
  // LAZ has no checksum, but a stream that was damaged or miscounted hardly ever ends where it should.
  const auto is_spent = [](const Decoder& layer) { return layer.at_end(); };
  if (left_ == 0 && !std::ranges::all_of(layers_, is_spent)) fail("goes on after the last of them");
}

void ChunkDecoder::fail(std::string_view problem) const {
  input_.fail_damaged(chunk_.offset,
                      fmt::format("the chunk that should have {} points {}", chunk_.points, problem));
}

ChunkEncoder::ChunkEncoder(const Scheme& scheme, Runtime& runtime)
    : ChunkCoder(scheme, runtime.charge("a LAZ encoder")), runtime_(runtime), earlier_(layers_.size()) {}

std::size_t ChunkEncoder::memory_bytes(const Scheme& scheme) {
  return needs_of(scheme).model_bytes;
}

void ChunkEncoder::add(std::span<const std::byte> records) {
  const std::size_t count = records.size() / record_bytes_;
  std::size_t done = 0;
  if (count_ == 0) {
    first_ = text_of(records.first(record_bytes_));
    points_->begin(records.data());
    for (Encoder& layer : layers_) layer.begin();
    done = 1;
  } else {
    set_aside();
  }
  while (done < count) done += code_some(&records[done * record_bytes_], count - done);
  count_ += static_cast<std::uint32_t>(count);
}

void ChunkEncoder::set_aside() {
  for (std::size_t at = 0; at < layers_.size(); ++at) {
    const std::span<const std::byte> bytes = layers_[at].settled();
    if (bytes.size() < most_held_bytes / layers_.size()) continue;
    if (!earlier_[at]) earlier_[at] = std::make_unique<Spool>(runtime_, 1, BlobStore::Use::brief);
    earlier_[at]->append(bytes);
    layers_[at].forget(bytes.size());
  }
}

std::uint64_t ChunkEncoder::write(ByteSink& sink) {
  std::string head = first_;
  const auto add_count = [&](std::uint64_t number) {
    if (layered_) head += text_of(las::raw_bytes(static_cast<std::uint32_t>(number)));
  };
  add_count(std::exchange(count_, 0));
  std::vector<std::span<const std::byte>> ends(layers_.size());
  std::uint64_t bytes = 0;
  for (std::size_t at = 0; at < layers_.size(); ++at) {
    // The layers of x and y and of z are always there.
    if (at < 2 || layers_[at].changed()) {
      ends[at] = layers_[at].finish();
    } else {
      earlier_[at].reset();
    }
    const std::uint64_t layer_bytes = ends[at].size() + (earlier_[at] ? earlier_[at]->size() : 0);
    add_count(layer_bytes);
    bytes += layer_bytes;
  }
  sink.write(las::bytes_of(head));
  for (std::size_t at = 0; at < layers_.size(); ++at) {
    if (const std::unique_ptr<Spool> earlier = std::move(earlier_[at])) {
      drain(*earlier, runtime_, [&](std::span<const std::byte> some) { sink.write(some); });
    }
    if (!ends[at].empty()) sink.write(ends[at]);
  }
  return head.size() + bytes;
}

void run_lanes(std::size_t lanes, const std::function<void(std::size_t lane)>& work) {
  if (lanes == 1) return work(0);
  tbb::parallel_for(std::size_t{0}, lanes, work, tbb::simple_partitioner());
}

}  // namespace pointsweep::laz
