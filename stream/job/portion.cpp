#include "stream/job/portion.h"

#include <algorithm>
#include <cstring>
#include <memory>
#include <optional>

#include "stream/formats/common/divisible.h"
#include "stream/formats/common/row_fitting.h"
#include "stream/formats/sinks.h"
#include "stream/input/row_converter.h"

namespace pointsweep::job {
namespace {

constexpr std::size_t digested_bytes = mebibyte;

/// Keeps what follows `begin`, which is the bytes of the rows.
class PortionSink final : public ByteSink {
 public:
  PortionSink(const std::string& path, const std::string& name, EncodedPortion& head, Runtime& runtime)
      : file_(path, &runtime.monitor, OutputFile::Leftovers::ignore),
        name_(name),
        head_(head),
        held_(digested_bytes, runtime.charge("a block of output")) {}

  const std::string& name() const override { return name_; }
  void begin() { head_.is_encoded = true; }

  void write(std::span<const std::byte> bytes) override {
    while (head_.is_encoded && !bytes.empty()) {
      const std::size_t count = std::min(bytes.size(), held_.size() - used_);
      std::memcpy(&held_[used_], bytes.data(), count);
      bytes = bytes.subspan(count);
      if ((used_ += count) == held_.size()) write_held();
    }
  }

  void overwrite(std::uint64_t, std::span<const std::byte>) override {
    ensure(!head_.is_encoded, "the writer of a portion goes back");
  }

  void commit() {
    if (used_ > 0) write_held();
    seal(file_, packed(head_));
  }

 private:
  void write_held() {
    const std::span<const std::byte> bytes(held_.data(), std::exchange(used_, 0));
    head_.digests.push_back(digest_of_bytes(bytes));
    head_.bytes += bytes.size();
    file_.write(bytes);
  }

  OutputFile file_;
  const std::string& name_;
  EncodedPortion& head_;
  Buffer<std::byte> held_;
  std::size_t used_ = 0;
};

/// Of the stream's rows, writes so many after the skipped ones.
void write_some_rows(RowStream& rows, std::uint64_t skipped, std::uint64_t count, const LoneOutput& output,
                     Writer& writer, Runtime& runtime) {
  const std::size_t from = rows.schema().row_bytes();
  const std::size_t to = output.header.schema.row_bytes();
  std::optional<RowConverter> converter;
  if (output.header.schema != rows.schema())
    converter.emplace(rows.schema(), output.header.schema, output.to.path);
  Buffer<std::byte> converted(runtime.charge("a block of output"));
  rows.drain([&](std::size_t, std::span<const std::byte> some) {
    const std::uint64_t first = std::min<std::uint64_t>(skipped, some.size() / from);
    const std::uint64_t taken = std::min<std::uint64_t>(count, some.size() / from - first);
    skipped -= first;
    count -= taken;
    if (taken == 0) return;
    some = some.subspan(first * from, taken * from);
    if (!converter) return writer.write(some);
    converted.resize(taken * to);
    converter->convert(some, converted.data());
    writer.write(converted);
  });
  ensure(count == 0, "a portion has fewer rows than its catalog says");
}

}  // namespace

PortionDrawer::PortionDrawer(const Plan& plan, Runtime& runtime)
    : plan_(plan), shares_(runtime.charge("dividing the output")) {
  for (std::uint32_t input = 0; input < plan.inputs.size(); ++input) inputs_[plan.inputs[input].key] = input;
}

void PortionDrawer::add(const PieceHead& head) {
  for (const ChunkRows& chunk : head.chunks)
    shares_.push_back({{inputs_.at(chunk.input), chunk.chunk}, pieces_, chunk.rows});
  ++pieces_;
}

std::vector<Portion> PortionDrawer::finish() {
  std::ranges::sort(shares_, {}, [](const Share& share) { return share.place.rank(); });
  std::vector<Portion> portions;
  for (const Division& division : plan_.divisions) {
    std::span<const Share> own = shares_;
    if (plan_.writes_apart) {
      const auto input_of = [](const Share& share) -> std::uint64_t { return share.place.input; };
      own = {std::ranges::lower_bound(own, division.output, {}, input_of),
             std::ranges::upper_bound(own, division.output, {}, input_of)};
    }
    const std::size_t first = portions.size();
    draw(own, division.portions, portions);
    for (Portion& portion : std::span(portions).subspan(first)) portion.output = division.output;
  }
  return portions;
}

void PortionDrawer::draw(std::span<const Share> shares, std::uint64_t count, std::vector<Portion>& portions) {
  std::uint64_t total = 0;
  for (const Share& share : shares) total += share.rows;
  // Takes whole chunks from `at` on, until `rows` has reached the goal.
  const auto advance = [&](std::size_t& at, std::uint64_t& rows, std::uint64_t goal) {
    const auto continues = [&] { return at > 0 && shares[at].place.rank() == shares[at - 1].place.rank(); };
    while (at < shares.size() && (rows < goal || continues())) rows += shares[at++].rows;
  };
  std::size_t next = 0;
  std::uint64_t rows = 0;
  for (std::uint64_t number = 1; number <= count; ++number) {
    Portion& portion = portions.emplace_back(Portion{.first_row = rows, .output_rows = total});
    const std::size_t first = next;
    advance(next, rows, number == count ? total : total / count * number);
    portion.last_row = rows;
    if (next == first) continue;
    std::size_t last = next;
    std::uint64_t beyond = 0;
    advance(last, beyond, Divisible::largest_grain);
    portion.first_chunk = shares[first].place;
    portion.last_chunk = shares[last - 1].place;
    for (const Share& share : shares.subspan(first, last - first)) portion.pieces.push_back(share.piece);
    std::ranges::sort(portion.pieces);
    portion.pieces.erase(std::unique(portion.pieces.begin(), portion.pieces.end()), portion.pieces.end());
  }
}

void encode_portion(const std::string& path, Digest key, const Portion& portion, RowStream& rows,
                    const LoneOutput& output, const WriteOptions& options, Runtime& runtime) {
  EncodedPortion head{key};
  PortionSink sink(path, output.to.path, head, runtime);
  const Format& format = *output.to.type.format;
  if (is_placed_by_bounds(std::string(format.name), output.header.schema)) return sink.commit();
  const std::unique_ptr<Writer> writer = open_fitted_writer(format, sink, output.header, options, runtime);
  auto* divisible = dynamic_cast<Divisible*>(writer.get());
  const std::uint64_t grain = divisible != nullptr ? divisible->grain() : 0;
  if (divisible == nullptr || grain == 0 || grain > Divisible::largest_grain) return sink.commit();

  const auto aligned = [&](std::uint64_t row) {
    return std::min((row + grain - 1) / grain * grain, portion.output_rows);
  };
  const std::uint64_t first = aligned(portion.first_row);
  sink.begin();
  divisible->begin_portion();
  write_some_rows(rows, first - portion.first_row, aligned(portion.last_row) - first, output, *writer,
                  runtime);
  head.summary = divisible->end_portion();
  sink.commit();
}

EncodedPortions::EncodedPortions(const Task& task) : task_(task) {
  std::uint64_t first = 0;
  for (const Division& division : task.plan.divisions) {
    if (division.output == task.number) {
      are_whole_ = true;
      for (std::uint64_t number = first; number < first + division.portions; ++number) {
        const std::string name = "encode-" + std::to_string(number);
        const std::optional<EncodedPortion> head = restore<EncodedPortion>(task.result_path(name));
        if (!head) throw Damaged{name};
        keys_.emplace_back(name, head->key);
        are_whole_ = are_whole_ && head->is_encoded;
        digest_ = digest_of(digest_, head->digests);
      }
    }
    first += division.portions;
  }
}

void EncodedPortions::join(OutputFile& file, const LoneOutput& output, Runtime& runtime) const {
  FileSink sink(file);
  const std::unique_ptr<Writer> writer = open_fitted_writer(*output.to.type.format, sink, output.header,
                                                            task_.plan.request.files.write, runtime);
  Buffer<std::byte> block(digested_bytes, runtime.charge("a block of output"));
  runtime.monitor.begin_phase("write", keys_.size());
  for (const auto& [name, key] : keys_) {
    const std::optional<File> portion = open_if_present(task_.result_path(name));
    const std::optional<EncodedPortion> head = restore<EncodedPortion>(portion);
    if (!portion || !head || head->key != key) throw Damaged{name};
    for (std::uint64_t at = 0; const Digest digest : head->digests) {
      const std::span<std::byte> bytes(block.data(), std::min<std::uint64_t>(block.size(), head->bytes - at));
      if (portion->read_at(at, bytes) != bytes.size() || digest_of_bytes(bytes) != digest)
        throw Damaged{name};
      file.write(bytes);
      at += bytes.size();
      runtime.monitor.advance(0);
    }
    dynamic_cast<Divisible&>(*writer).add_portion(head->summary);
    runtime.monitor.advance(1);
  }
  writer->finish();
}

}  // namespace pointsweep::job
