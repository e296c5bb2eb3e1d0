#include "core/system/byte_source.h"

#include <cstdint>
#include <utility>

#include "core/system/monitor.h"

namespace pointsweep {
namespace {

/// Reads a regular file by position, so that it can be opened twice even as standard input.
class FileSource final : public ByteSource {
 public:
  FileSource(File file, std::string name, Monitor& monitor)
      : file_(std::move(file)), name_(std::move(name)), monitor_(monitor), regular_(file_.stamp()) {}

  const std::string& name() const override { return name_; }
  const File* file() const override { return regular_ ? &file_ : nullptr; }
  std::size_t read(std::span<std::byte> into) override {
    monitor_.advance(0);
    const std::size_t count = regular_ ? file_.read_at(position_, into) : file_.read(into);
    position_ += count;
    return count;
  }

 private:
  File file_;
  std::string name_;
  Monitor& monitor_;
  bool regular_;
  std::uint64_t position_ = 0;
};

}  // namespace

std::unique_ptr<ByteSource> open_source(const std::string& path, Monitor& monitor) {
  File file = File::open(path, &monitor);
  std::string name = file.name();
  return open_source(std::move(file), std::move(name), monitor);
}

std::unique_ptr<ByteSource> open_source(File file, std::string name, Monitor& monitor) {
  return std::make_unique<FileSource>(std::move(file), std::move(name), monitor);
}

}  // namespace pointsweep
