#include "stream/formats/sources.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <vector>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "core/system/paths.h"
#include "pointsweep/error.h"
#include "stream/crs/systems.h"

namespace pointsweep {
namespace {

constexpr std::size_t block_bytes = mebibyte;

/// Shows the first bytes of a source without using them up.
class Preview final : public ByteSource {
 public:
  explicit Preview(ByteSource& source) : source_(source) {
    unread_ = std::span(head_).first(source.read(head_));
    ended_ = unread_.size() < head_.size();
  }

  std::string_view head() const { return text_of(unread_); }
  const std::string& name() const override { return source_.name(); }
  const File* file() const override { return source_.file(); }
  std::size_t read(std::span<std::byte> into) override {
    const std::size_t count = std::min(into.size(), unread_.size());
    std::copy_n(unread_.begin(), count, into.begin());
    unread_ = unread_.subspan(count);
    return count + (ended_ || count == into.size() ? 0 : source_.read(into.subspan(count)));
  }

 private:
  ByteSource& source_;
  std::array<std::byte, 256> head_{};
  std::span<const std::byte> unread_;
  bool ended_;
};

/// Passes the rest of a source to `take`.
void pump(ByteSource& source, Runtime& runtime, const std::function<void(std::span<const std::byte>)>& take) {
  Buffer<std::byte> block(block_bytes / 4, runtime.charge("a block of input"));
  while (const std::size_t count = source.read(block)) {
    take(std::span(block).first(count));
    runtime.monitor.advance(0);
  }
}

/// A copy in scratch, for a reader that must seek.
class StagedSource final : public ByteSource {
 public:
  StagedSource(ByteSource& source, Runtime& runtime)
      : runtime_(runtime), copy_(open_source(copy_of(source), source.name(), runtime.monitor)) {}

  const std::string& name() const override { return copy_->name(); }
  const File* file() const override { return copy_->file(); }
  std::size_t read(std::span<std::byte> into) override { return copy_->read(into); }

  /// The reader goes to the file directly, so the copy is checked as a whole, afterwards.
  void verify() const {
    const auto again = open_source(file()->duplicate(), name(), runtime_.monitor);
    std::uint64_t checksum = 0;
    pump(*again, runtime_, [&](auto block) { checksum = XXH64(block.data(), block.size(), checksum); });
    if (checksum == checksum_) return;
    throw ResourceError(
        fmt::format("{} is damaged: its checksum is wrong; check the disk, or choose another with --scratch",
                    file()->name()));
  }

 private:
  File copy_of(ByteSource& source) {
    File copy = File::scratch(runtime_.scratch_folder);
    pump(source, runtime_, [&](auto block) {
      checksum_ = XXH64(block.data(), block.size(), checksum_);
      copy.write(block);
    });
    return copy;
  }

  Runtime& runtime_;
  std::uint64_t checksum_ = 0;
  std::unique_ptr<ByteSource> copy_;
};

/// That of `scan.prj` or `scan.xyz.prj`, for `scan.xyz`.
Crs crs_beside(const std::string& path, Runtime& runtime) {
  if (path == "-") return {};
  const std::string stem(strip_extensions(path));
  for (const std::string& sidecar : {stem + ".prj", stem + ".PRJ", path + ".prj"}) {
    if (examine(sidecar).kind != PathKind::file) continue;
    Crs crs = read_crs_file(sidecar, runtime.memory);
    if (!crs.empty()) return crs;
    runtime.monitor.warn(fmt::format(
        "{} is ignored, as it holds no WKT, EPSG code or PROJ string; name the CRS with --crs", sidecar));
  }
  return {};
}

}  // namespace

void fail_changed(const std::string& path) {
  throw InputError(fmt::format("{} changed while it was being processed; run again once it is at rest",
                               path == "-" ? "standard input" : path));
}

void verify_stamp(const std::string& path, const std::optional<FileStamp>& stamp) {
  if (stamp && stamp != (path == "-" ? File::open(path).stamp() : examine(path).stamp)) fail_changed(path);
}

/// Each layer reads from the one before it.
struct InputFile::Layers {
  std::unique_ptr<ByteSource> raw;
  std::optional<Preview> packed;
  std::unique_ptr<ByteSource> decompressor;
  std::optional<Preview> unpacked;
  std::optional<StagedSource> staged;
  std::unique_ptr<Reader> reader;

  Preview& content() { return unpacked ? *unpacked : *packed; }
};

InputFile::InputFile(const std::string& path, const ReadOptions& options, Runtime& runtime)
    : path_(path),
      options_(options),
      runtime_(runtime),
      type_(input_type(path, options)),
      layers_(std::make_unique<Layers>()) {
  layers_->raw = open_source(path, runtime.monitor);
  if (const File* file = layers_->raw->file()) stamp_ = file->stamp();
  blaming_changes([&] { find_type(); });
}

/// A file that is still being written looks malformed, which is not what its user needs to hear.
void InputFile::blaming_changes(const std::function<void()>& work) const {
  try {
    work();
  } catch (const Error&) {
    verify_stamp(path_, stamp_);
    throw;
  }
}

void InputFile::find_type() {
  const std::string_view head = layers_->packed.emplace(*layers_->raw).head();
  for (const Compression& compression : all_compressions()) {
    if (head.starts_with(compression.signature)) type_.compression = &compression;
  }
  if (type_.compression != nullptr) {
    layers_->decompressor = type_.compression->decompress(*layers_->packed, runtime_);
    layers_->unpacked.emplace(*layers_->decompressor);
  }
  if (type_.format == nullptr) type_.format = format_of_content(layers_->content().head());
  if (type_.format == nullptr) {
    throw InputError(
        fmt::format("{}: {}; name the format with --input-format ({})", name(),
                    head.empty() ? "it is empty" : "neither its name nor its content tells its format",
                    readable_formats()));
  }
}

InputFile::~InputFile() = default;

const std::string& InputFile::name() const {
  return layers_->raw->name();
}

Reader& InputFile::reader() {
  if (layers_->reader != nullptr) return *layers_->reader;
  blaming_changes([&] {
    ByteSource* source = &layers_->content();
    if (type_.format->seeks_input && !is_plain()) source = &layers_->staged.emplace(*source, runtime_);
    layers_->reader = type_.format->open_reader(*source, options_, runtime_);
  });
  return *layers_->reader;
}

Metadata InputFile::metadata() {
  Metadata metadata = reader().metadata();
  MemoryBudget& memory = runtime_.memory;
  if (metadata.crs.identity.empty())
    metadata.crs = completed(metadata.crs, crs_beside(path_, runtime_), memory);
  if (options_.crs.empty()) return metadata;
  const Crs given = parse_crs(options_.crs, "--crs", memory);
  if (metadata.crs.identity.empty()) {
    metadata.crs = completed(metadata.crs, given, memory);
  } else if (const std::string conflict = crs_conflict(metadata.crs, given, memory); !conflict.empty()) {
    runtime_.monitor.warn(
        fmt::format("inputs keep their own CRS, although it differs from --crs ({}); to overrule it, use "
                    "reproject:from=CRS,to=CRS",
                    conflict));
  }
  return metadata;
}

void InputFile::read_all(const std::function<void(std::span<const std::byte>)>& take) {
  blaming_changes([&] { decode(take); });
  verify_stamp(path_, stamp_);
}

void InputFile::decode(const std::function<void(std::span<const std::byte>)>& take) {
  Reader& rows = reader();
  const std::size_t row_bytes = rows.schema().row_bytes();
  Buffer<std::byte> block(std::max<std::size_t>(block_bytes / row_bytes, 1) * row_bytes,
                          runtime_.charge("a block of input"));
  std::size_t filled = 0;
  while (const std::size_t count = rows.read(std::span(block).subspan(filled))) {
    filled += count * row_bytes;
    if (filled == block.size()) take(std::span(block).first(std::exchange(filled, 0)));
  }
  if (filled > 0) take(std::span(block).first(filled));
  // A compressed stream has its checksum at the end, and the writer of a pipe expects to be heard out.
  if (!is_plain()) pump(layers_->content(), runtime_, [](auto) {});
  if (layers_->staged) layers_->staged->verify();
}

}  // namespace pointsweep
