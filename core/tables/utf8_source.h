#pragma once

#include <cstdint>
#include <string>

#include "core/system/byte_source.h"

namespace pointsweep::text {

/// Text without its byte-order mark, and as UTF-8 if it was UTF-16.
class Utf8Source final : public ByteSource {
 public:
  explicit Utf8Source(ByteSource& source);

  const std::string& name() const override { return source_.name(); }
  std::size_t read(std::span<std::byte> into) override;
  const File* file() const override { return nullptr; }

 private:
  enum class Form : std::uint8_t { bytes, utf16_little, utf16_big };

  std::string read_raw(std::size_t bytes);
  void decode(std::string_view units);

  ByteSource& source_;
  Form form_ = Form::bytes;
  std::string ready_;
  std::uint32_t high_surrogate_ = 0;
  std::uint64_t offset_ = 0;
};

}  // namespace pointsweep::text
