#include "stream/job/stock.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <set>

#include "core/base/hash.h"
#include "core/base/scalar.h"
#include "stream/input/row_converter.h"
#include "stream/job/stored_source.h"

namespace pointsweep::job {
namespace {

constexpr std::size_t most_open_files = 16;
constexpr std::uint32_t no_piece = UINT32_MAX;

}  // namespace

struct Stock::Opened {
  Schema schema;
  Buffer<Block> blocks;
  std::optional<BoxTree> tree;
};

/// A box of a piece's tree, or with `no_piece` of the tree of pieces.
struct Stock::Node {
  double squared_distance;
  std::uint32_t piece;
  std::uint32_t level;
  std::size_t number;
};

Stock::Stock(const Task& task, const Catalog& catalog, Runtime& runtime)
    : task_(task),
      catalog_(catalog),
      runtime_(runtime),
      pieces_(catalog.pieces.size()),
      piece_tree_(catalog.pieces.size(), charge()),
      heap_(charge()) {
  for (std::size_t input = 0; input < task.plan.inputs.size(); ++input)
    inputs_[task.plan.inputs[input].key] = input;
  for (std::size_t piece = 0; piece < pieces_.size(); ++piece)
    piece_tree_.add(piece, catalog.pieces[piece].box);
}

Stock::~Stock() = default;

Charge Stock::charge() const {
  return runtime_.charge("the list of a task's blocks");
}

const Block& Stock::operator[](BlockAddress address) const {
  return pieces_[address.piece]->blocks[address.block];
}

const File& Stock::file_of(std::size_t piece) {
  const auto known = std::ranges::find(files_, piece, &std::pair<std::size_t, File>::first);
  if (known != files_.end()) return known->second;
  if (files_.size() == most_open_files) files_.erase(files_.begin());
  const std::string& maker = catalog_.pieces[piece].task;
  std::optional<File> file = open_if_present(task_.result_path(maker));
  if (!file) throw Damaged{maker};
  return files_.emplace_back(piece, std::move(*file)).second;
}

std::unique_ptr<Stock::Opened> Stock::open(std::size_t piece) {
  const PieceEntry& entry = catalog_.pieces[piece];
  const std::optional<PieceHead> head = restore<PieceHead>(std::optional(file_of(piece).duplicate()));
  if (!head || head->entry.content != entry.content) throw Damaged{entry.task};
  auto result = std::make_unique<Opened>(Opened{head->lineage.schema, Buffer<Block>(charge())});
  if (!read_index(file_of(piece), *head, result->blocks)) throw Damaged{entry.task};
  runtime_.monitor.advance(0);
  return result;
}

Stock::Opened& Stock::opened(std::size_t piece) {
  if (!pieces_[piece]) pieces_[piece] = open(piece);
  return *pieces_[piece];
}

BoxTree& Stock::tree_of(std::size_t piece) {
  Opened& own = opened(piece);
  if (own.tree) return *own.tree;
  BoxTree& tree = own.tree.emplace(own.blocks.size(), charge());
  for (std::size_t block = 0; block < own.blocks.size(); ++block) tree.add(block, own.blocks[block].box);
  return tree;
}

Stock::Addresses Stock::find(const PieceTest& may_hold, const BlockTest& is_wanted) {
  Addresses found(charge());
  for (std::uint32_t piece = 0; piece < pieces_.size(); ++piece) {
    if (!may_hold(catalog_.pieces[piece])) continue;
    const Buffer<Block>& blocks = opened(piece).blocks;
    for (std::uint32_t block = 0; block < blocks.size(); ++block) {
      if (is_wanted(blocks[block])) found.push_back({piece, block});
    }
  }
  return found;
}

Digest Stock::digest(const PieceTest& may_hold, const BlockTest& is_wanted) {
  Digest sum = 0;
  std::set<std::size_t> inputs;
  for (std::size_t piece = 0; piece < pieces_.size(); ++piece) {
    if (!may_hold(catalog_.pieces[piece])) continue;
    const std::unique_ptr<Opened> passing = pieces_[piece] ? nullptr : open(piece);
    const Opened& own = passing ? *passing : *pieces_[piece];
    const Digest meaning = digest_of(own.schema);
    for (const Block& block : own.blocks) {
      if (!is_wanted(block)) continue;
      sum += block.digest * (meaning | 1);
      inputs.insert(input_of(block));
    }
  }
  for (const std::size_t input : inputs) sum = scramble(sum + task_.plan.inputs[input].key);
  return sum;
}

void Stock::sort(Addresses& addresses) const {
  std::ranges::sort(addresses, [this](BlockAddress first, BlockAddress second) {
    const Block& a = (*this)[first];
    const Block& b = (*this)[second];
    return a.input != b.input ? input_of(a) < input_of(b)
                              : std::tie(a.chunk, a.number) < std::tie(b.chunk, b.number);
  });
}

void Stock::visit_near(const Box& box, const std::function<bool(BlockAddress, double)>& visit) {
  const auto push = [&](const BoxTree& tree, std::uint32_t piece, std::size_t level, std::size_t number) {
    const Box& own = tree.level(level)[number];
    if (own.empty()) return;
    heap_.push_back({squared_gap(own, box), piece, static_cast<std::uint32_t>(level), number});
    std::ranges::push_heap(heap_, std::greater{}, &Node::squared_distance);
  };
  heap_.clear();
  push(piece_tree_, no_piece, piece_tree_.top(), 0);
  while (!heap_.empty()) {
    std::ranges::pop_heap(heap_, std::greater{}, &Node::squared_distance);
    const auto [squared_distance, piece, level, number] = heap_.back();
    heap_.pop_back();
    if (level > 0) {
      const BoxTree& tree = piece == no_piece ? piece_tree_ : tree_of(piece);
      for (std::size_t child = number * BoxTree::fan_out; child < tree.children_end(level, number); ++child)
        push(tree, piece, level - 1, child);
    } else if (piece == no_piece) {
      const BoxTree& tree = tree_of(number);
      push(tree, static_cast<std::uint32_t>(number), tree.top(), 0);
    } else if (!visit({piece, static_cast<std::uint32_t>(number)}, std::sqrt(squared_distance))) {
      return;
    }
  }
}

void Stock::take(BlockAddress address) {
  BoxTree& tree = tree_of(address.piece);
  tree.replace(address.block, {});
  piece_tree_.replace(address.piece, tree.level(tree.top())[0]);
}

void Stock::put_back(BlockAddress address) {
  tree_of(address.piece).add(address.block, (*this)[address].box);
  piece_tree_.add(address.piece, (*this)[address].box);
}

/// Puts the rows of some blocks of one chunk back in their order.
class Stock::ChunkReader {
 public:
  ChunkReader(Stock& stock, const Labeller& label)
      : stock_(stock),
        label_(label),
        own_bytes_(stock.catalog_.lineage.schema.row_bytes()),
        bytes_(own_bytes_ + (label ? label_bytes : 0)),
        stored_(charge()),
        converted_(charge()),
        rows_(charge()),
        places_(most_chunk_rows, charge()),
        present_(most_chunk_rows / 64, 0, charge()),
        ordered_((256 * kibibyte / bytes_ + 1) * bytes_, charge()) {}

  void start(std::size_t rows) {
    if (rows * bytes_ > rows_.capacity()) rows_ = Buffer<std::byte>(charge());
    rows_.resize(rows * bytes_);
    count_ = 0;
  }

  void add(std::size_t place, BlockAddress address) {
    const Block& block = stock_[address];
    const Schema& schema = stock_.pieces_[address.piece]->schema;
    stored_.resize(block.bytes(schema));
    if (!read_block(stock_.file_of(address.piece), block, stored_))
      throw Damaged{stock_.catalog_.pieces[address.piece].task};
    std::span<const std::byte> rows = std::span(stored_).subspan(block.rows * sizeof(std::uint32_t));
    if (std::exchange(piece_, address.piece) != address.piece) {
      const Schema& wanted = stock_.catalog_.lineage.schema;
      converter_.reset();
      if (schema != wanted)
        converter_.emplace(schema, wanted, stock_.task_.plan.inputs[stock_.input_of(block)].path);
    }
    if (converter_) {
      converted_.resize(block.rows * own_bytes_);
      converter_->convert(rows, converted_.data());
      rows = converted_;
    }
    std::byte* first = &rows_[count_ * bytes_];
    for (std::size_t i = 0; i < block.rows; ++i)
      copy_short(first + (i + 1) * bytes_ - own_bytes_, &rows[i * own_bytes_], own_bytes_);
    is_loaded_.assign(block.rows, 1);
    if (label_) label_(place, stored_.data(), first, is_loaded_);
    for (std::size_t i = 0; i < block.rows; ++i) {
      const auto number = load<std::uint32_t>(&stored_[i * sizeof(std::uint32_t)]);
      places_[number] = count_++;
      present_[number / 64] |= std::uint64_t{is_loaded_[i]} << number % 64;
    }
  }

  void finish(std::size_t input, const Consumer& consume) {
    std::size_t used = 0;
    for (std::size_t word = 0; word < present_.size(); ++word) {
      for (std::uint64_t bits = std::exchange(present_[word], 0); bits != 0; bits &= bits - 1) {
        copy_short(&ordered_[used], &rows_[places_[word * 64 + std::countr_zero(bits)] * bytes_], bytes_);
        if ((used += bytes_) == ordered_.size()) consume(input, {ordered_.data(), std::exchange(used, 0)});
      }
    }
    if (used > 0) consume(input, {ordered_.data(), used});
    stock_.runtime_.monitor.advance(count_);
  }

 private:
  Charge charge() const { return stock_.runtime_.charge("reading a chunk of rows"); }

  Stock& stock_;
  const Labeller& label_;
  std::size_t own_bytes_;
  std::size_t bytes_;
  std::uint32_t piece_ = no_piece;
  std::optional<RowConverter> converter_;  // For that piece.
  Buffer<std::byte> stored_;
  Buffer<std::byte> converted_;
  Buffer<std::byte> rows_;
  std::vector<std::uint8_t> is_loaded_;
  std::uint32_t count_ = 0;
  Buffer<std::uint32_t> places_;  // In `rows_`, by number in the chunk.
  Buffer<std::uint64_t> present_;
  Buffer<std::byte> ordered_;
};

void Stock::read(std::span<const BlockAddress> addresses, const Labeller& label, const Consumer& consume) {
  ChunkReader reader(*this, label);
  for (std::size_t first = 0, last = 0; first < addresses.size(); first = last) {
    const Block& head = (*this)[addresses[first]];
    std::size_t rows = 0;
    for (; last < addresses.size() && (*this)[addresses[last]].shares_chunk(head); ++last)
      rows += (*this)[addresses[last]].rows;
    reader.start(rows);
    for (std::size_t place = first; place < last; ++place) reader.add(place, addresses[place]);
    reader.finish(input_of(head), consume);
  }
}

}  // namespace pointsweep::job
