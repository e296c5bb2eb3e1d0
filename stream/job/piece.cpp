#include "stream/job/piece.h"

#include <algorithm>
#include <array>

#include "core/base/hash.h"
#include "stream/input/row_access.h"

namespace pointsweep::job {
namespace {

std::vector<ChunkRows> chunks_of(std::span<const Block> blocks) {
  std::vector<ChunkRows> chunks;
  for (const Block& block : blocks) {
    if (chunks.empty() || chunks.back().input != block.input || chunks.back().chunk != block.chunk)
      chunks.push_back({block.input, block.chunk});
    chunks.back().rows += block.rows;
  }
  return chunks;
}

}  // namespace

static_assert(sizeof(Block) == 88, "blocks are stored as they are, so they have no padding");

Digest Block::digest_for(std::span<const std::byte> bytes) const {
  const std::size_t numbers = rows * sizeof(std::uint32_t);
  return digest_of_rows(bytes.first(numbers), bytes.subspan(numbers), scramble(input + chunk));
}

void Account::take(const Report& report) {
  warnings = report.warnings;
  tallies = report.tallies;
  figures = report.figures;
  skipped = report.skipped;
}

PieceWriter::PieceWriter(const std::string& path, Runtime& runtime)
    : file_(path, &runtime.monitor, OutputFile::Leftovers::ignore),
      blocks_(runtime.charge("the blocks of a task, of which more --shards leave fewer")),
      held_(runtime.charge("a block of output")) {}

void PieceWriter::add(Block block, const Schema& schema, std::span<const std::byte> numbers,
                      std::span<const std::byte> rows) {
  if (rows.empty()) return;
  const std::size_t start = held_.size();
  held_.resize(start + numbers.size() + rows.size());
  std::memcpy(&held_[start], numbers.data(), numbers.size());
  std::memcpy(&held_[start + numbers.size()], rows.data(), rows.size());
  block.rows = static_cast<std::uint32_t>(numbers.size() / sizeof(std::uint32_t));
  const BlockPositions positions(schema, rows.data(), block.rows);
  block.box = positions.bounds();
  std::array<double, most_block_rows> is_withheld;
  const Field* withheld = schema.find("withheld");
  if (withheld != nullptr)
    decode_field<double>(*withheld, rows.data(), schema.row_bytes(), block.rows,
                         reinterpret_cast<std::byte*>(is_withheld.data()), sizeof(double));
  block.candidates = 0;
  for (std::size_t i = 0; i < block.rows; ++i)
    block.candidates += is_finite(positions[i]) && (withheld == nullptr || is_withheld[i] == 0) ? 1 : 0;
  block.digest = block.digest_for(std::span(held_).subspan(start));
  block.offset = written_ + start;
  blocks_.push_back(block);
  if (held_.size() >= 512 * kibibyte) write_held();
}

void PieceWriter::write_held() {
  file_.write(held_);
  written_ += held_.size();
  held_.clear();
}

void PieceWriter::commit(PieceHead& head) {
  write_held();
  std::ranges::sort(blocks_, {}, [](const Block& b) { return std::tuple(b.input, b.chunk, b.number); });
  PieceEntry& entry = head.entry;
  entry.content = digest_of(head.lineage.schema);
  for (const Block& block : blocks_) {
    entry.content = scramble(entry.content + block.digest);
    entry.box.add(block.box);
    entry.has_unplaced = entry.has_unplaced || block.box.empty();
    entry.rows += block.rows;
    if (entry.inputs.empty() || entry.inputs.back() != block.input) entry.inputs.push_back(block.input);
  }
  const std::span<const std::byte> index = std::as_bytes(std::span(blocks_));
  head.chunks = chunks_of(blocks_);
  head.blocks = blocks_.size();
  head.index_offset = written_;
  head.index_digest = digest_of_bytes(index);
  file_.write(index);
  seal(file_, packed(head));
}

bool read_index(const File& piece, const PieceHead& head, Buffer<Block>& blocks) {
  blocks.resize(head.blocks);
  const std::span<std::byte> bytes = std::as_writable_bytes(std::span(blocks));
  return piece.read_at(head.index_offset, bytes) == bytes.size() &&
         digest_of_bytes(bytes) == head.index_digest;
}

bool read_block(const File& piece, const Block& block, std::span<std::byte> bytes) {
  return piece.read_at(block.offset, bytes) == bytes.size() && block.digest_for(bytes) == block.digest;
}

std::optional<PieceHead> find_piece(const std::string& path, Digest key, bool is_suspect, Runtime& runtime) {
  const std::optional<File> file = open_if_present(path);
  std::optional<PieceHead> head = restore<PieceHead>(file);
  if (!file || !head || head->key != key) return std::nullopt;
  if (!is_suspect) return head;
  Buffer<Block> blocks(runtime.charge("the blocks of a task"));
  Buffer<std::byte> bytes(runtime.charge("a block of input"));
  if (!read_index(*file, *head, blocks)) return std::nullopt;
  for (const Block& block : blocks) {
    bytes.resize(block.bytes(head->lineage.schema));
    if (!read_block(*file, block, bytes)) return std::nullopt;
    runtime.monitor.advance(0);
  }
  return head;
}

}  // namespace pointsweep::job
