#pragma once

#include <algorithm>
#include <cstring>
#include <string>
#include <utility>

#include "pointsweep/error.h"
#include "stream/compression/byte_stream.h"

namespace pointsweep::test {

/// Bytes in memory, which a reader sees as it would a pipe. For a regular file, see `open_source`.
class MemorySource final : public ByteSource {
 public:
  explicit MemorySource(std::string bytes, std::string name = "input")
      : bytes_(std::move(bytes)), name_(std::move(name)) {}

  const std::string& name() const override { return name_; }
  const File* file() const override { return nullptr; }
  std::size_t read(std::span<std::byte> into) override {
    const std::size_t count = std::min(into.size(), bytes_.size() - position_);
    if (count > 0) std::memcpy(into.data(), bytes_.data() + position_, count);
    position_ += count;
    return count;
  }

 private:
  std::string bytes_;
  std::string name_;
  std::size_t position_ = 0;
};

class MemorySink final : public ByteSink {
 public:
  explicit MemorySink(std::string name = "output") : name_(std::move(name)) {}

  const std::string& name() const override { return name_; }
  void write(std::span<const std::byte> more) override { bytes.append(text_of(more)); }
  void overwrite(std::uint64_t offset, std::span<const std::byte> with) override {
    ensure(offset + with.size() <= bytes.size(), "a overwrite passes the end of the output");
    bytes.replace(offset, with.size(), text_of(with));
  }

  std::string bytes;

 private:
  std::string name_;
};

}  // namespace pointsweep::test
