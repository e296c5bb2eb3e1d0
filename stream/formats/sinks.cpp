#include "stream/formats/sinks.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "core/storage/spool.h"
#include "stream/formats/common/adaptive_writer.h"
#include "stream/formats/common/deferring.h"
#include "stream/formats/common/row_fitting.h"

namespace pointsweep {
namespace {

/// Keeps the bytes in scratch and the overwrites in memory, for a sink that takes none.
class StagingSink final : public BufferingSink {
 public:
  StagingSink(ByteSink& sink, Runtime& runtime) : sink_(sink), runtime_(runtime), spool_(runtime, 1) {}

  const std::string& name() const override { return sink_.name(); }

  void write(std::span<const std::byte> bytes) override {
    for (std::size_t at = 0; at < bytes.size(); at += block_bytes)
      spool_.append(bytes.subspan(at, std::min(block_bytes, bytes.size() - at)));
  }

  void overwrite(std::uint64_t offset, std::span<const std::byte> bytes) override {
    overwrites_.push_back({offset, Buffer<std::byte>(bytes.size(), runtime_.charge("the output's header"))});
    std::ranges::copy(bytes, overwrites_.back().bytes.begin());
  }

  void finish() override {
    Buffer<std::byte> block(block_bytes, runtime_.charge("a block of output"));
    for (std::uint64_t start = 0; start < spool_.size(); start += block_bytes) {
      block.resize(std::min<std::uint64_t>(block_bytes, spool_.size() - start));
      spool_.read(start, block);
      spool_.consume(start, block.size());
      for (const Overwrite& overwrite : overwrites_) {
        const std::uint64_t from = std::max(start, overwrite.offset);
        const std::uint64_t to = std::min(start + block.size(), overwrite.offset + overwrite.bytes.size());
        if (from < to)
          std::copy_n(&overwrite.bytes[from - overwrite.offset], to - from, &block[from - start]);
      }
      sink_.write(block);
      runtime_.monitor.advance(0);
    }
  }

 private:
  static constexpr std::size_t block_bytes = 512 * kibibyte;

  struct Overwrite {
    std::uint64_t offset;
    Buffer<std::byte> bytes;
  };

  ByteSink& sink_;
  Runtime& runtime_;
  Spool spool_;
  std::vector<Overwrite> overwrites_;
};

class LayeredWriter final : public AdaptiveWriter, public DeferringWriter {
 public:
  LayeredWriter(OutputFile& file, const FileType& type, OutputHeader header, const WriteOptions& options,
                Runtime& runtime, const std::string& name)
      : header_(std::move(header)), file_(file, name) {
    ByteSink* sink = &file_;
    if (type.compression != nullptr) {
      compressor_ = type.compression->compress(*sink, runtime);
      sink = compressor_.get();
    }
    if (type.format->overwrites_output && (compressor_ != nullptr || file.target().empty()))
      sink = &staging_.emplace(*sink, runtime);
    writer_ = open_fitted_writer(*type.format, *sink, header_, options, runtime);
  }

  bool defer_to(Backlog& backlog, const RowConversion& conversion) override {
    // A compressor holds much memory until it is finished.
    auto* deferring = compressor_ == nullptr ? dynamic_cast<DeferringWriter*>(writer_.get()) : nullptr;
    return deferring != nullptr && deferring->defer_to(backlog, conversion);
  }

  void allow_for(std::span<const std::byte> rows) override { pointsweep::allow_for(*writer_, rows); }
  void write(std::span<const std::byte> rows) override { writer_->write(rows); }

  void finish() override {
    writer_->finish();
    writer_.reset();
    if (staging_) staging_->finish();
    if (compressor_ != nullptr) compressor_->finish();
  }

 private:
  OutputHeader header_;
  FileSink file_;
  std::unique_ptr<BufferingSink> compressor_;
  std::optional<StagingSink> staging_;
  std::unique_ptr<Writer> writer_;
};

}  // namespace

std::unique_ptr<Writer> open_writer(OutputFile& file, const FileType& type, const OutputHeader& header,
                                    const WriteOptions& options, Runtime& runtime, const std::string& name) {
  return std::make_unique<LayeredWriter>(file, type, header, options, runtime, name);
}

}  // namespace pointsweep
