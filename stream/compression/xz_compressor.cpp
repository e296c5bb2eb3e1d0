// One xz stream with a block for each piece. The sections are those of "The .xz File Format".
#include <lzma.h>

#include <array>

#include "pointsweep/error.h"
#include "stream/compression/piece_compressor.h"

namespace pointsweep {
namespace {

constexpr lzma_check xz_check = LZMA_CHECK_CRC32;

void expect_lzma_ok(lzma_ret status) {
  ensure(status == LZMA_OK, "liblzma refuses to encode");
}

/// Level 1 with half its dictionary, which then takes half the memory. xz's default level takes 94 MiB.
lzma_options_lzma xz_options() {
  lzma_options_lzma options{};
  lzma_lzma_preset(&options, 1);
  options.dict_size = 512 * kibibyte;
  return options;
}

std::array<lzma_filter, 2> xz_filters(lzma_options_lzma& options) {
  return {lzma_filter{LZMA_FILTER_LZMA2, &options}, lzma_filter{LZMA_VLI_UNKNOWN, nullptr}};
}

class XzEncoder final : public PieceEncoder {
 public:
  static std::size_t heap_bytes() {
    lzma_options_lzma options = xz_options();
    return lzma_raw_encoder_memusage(xz_filters(options).data()) + 128 * kibibyte;
  }

  explicit XzEncoder(Runtime& runtime) : heap_(heap_bytes(), runtime) {}

  CodedPiece encode(std::span<const std::byte> plain, std::span<std::byte> room) override {
    heap_.clear();
    const auto take = [](void* heap, std::size_t count, std::size_t bytes) {
      return static_cast<PieceHeap*>(heap)->take(count * bytes);
    };
    const lzma_allocator allocator{take, [](void* /*heap*/, void* /*block*/) {}, &heap_};
    lzma_options_lzma options = xz_options();
    auto filters = xz_filters(options);
    lzma_block block{};
    block.check = xz_check;
    block.filters = filters.data();
    std::size_t size = 0;
    expect_lzma_ok(lzma_block_buffer_encode(
        &block, &allocator, reinterpret_cast<const std::uint8_t*>(plain.data()), plain.size(),
        reinterpret_cast<std::uint8_t*>(room.data()), &size, room.size()));
    return {room.first(size), static_cast<unsigned>(8 * (size - lzma_block_unpadded_size(&block)))};
  }

 private:
  PieceHeap heap_;
};

class XzCompressor final : public PieceCompressor {
 public:
  XzCompressor(ByteSink& packed, Runtime& runtime)
      : PieceCompressor(
            packed, {mebibyte, XzEncoder::heap_bytes(), [&] { return std::make_unique<XzEncoder>(runtime); }},
            runtime),
        index_(runtime.charge("the index of an xz file")) {
    flags_.check = xz_check;
    append_flags(lzma_stream_header_encode);
  }

 private:
  void append(const CodedPiece& piece) override {
    emit(piece.bytes);
    insert_number(index_.size(), piece.bytes.size() - piece.padding_bits / 8);
    insert_number(index_.size(), piece.plain_bytes);
    ++blocks_;
  }

  /// The index (section 4) is ours to write, since liblzma's would grow outside the budget.
  void append_trailer() override {
    insert_number(0, blocks_);
    insert_number(0, 0);
    index_.resize((index_.size() + 3) / 4 * 4, 0);
    const std::array checksum{lzma_crc32(index_.data(), index_.size(), 0)};
    emit(std::as_bytes(std::span(index_)));
    emit(std::as_bytes(std::span(checksum)));
    flags_.backward_size = index_.size() + sizeof checksum;
    append_flags(lzma_stream_footer_encode);
  }

  void insert_number(std::size_t place, std::uint64_t number) {
    std::array<std::uint8_t, LZMA_VLI_BYTES_MAX> bytes{};
    std::size_t size = 0;
    expect_lzma_ok(lzma_vli_encode(number, nullptr, bytes.data(), &size, bytes.size()));
    index_.insert(index_.begin() + static_cast<std::ptrdiff_t>(place), bytes.data(), bytes.data() + size);
  }

  void append_flags(lzma_ret (*encode)(const lzma_stream_flags*, std::uint8_t*)) {
    std::array<std::uint8_t, LZMA_STREAM_HEADER_SIZE> bytes{};
    expect_lzma_ok(encode(&flags_, bytes.data()));
    emit(std::as_bytes(std::span(bytes)));
  }

  lzma_stream_flags flags_{};
  Buffer<std::uint8_t> index_;
  std::uint64_t blocks_ = 0;
};

}  // namespace

std::unique_ptr<BufferingSink> open_xz_compressor(ByteSink& packed, Runtime& runtime) {
  return std::make_unique<XzCompressor>(packed, runtime);
}

}  // namespace pointsweep
