#pragma once

#include <memory>
#include <string>

#include "core/system/output_file.h"
#include "stream/formats/registry.h"

namespace pointsweep {

/// Messages call the file `name`, unless that is empty.
class FileSink final : public ByteSink {
 public:
  explicit FileSink(OutputFile& file, const std::string& name = {})
      : file_(file), name_(name.empty() ? file.name() : name) {}

  const std::string& name() const override { return name_; }
  void write(std::span<const std::byte> bytes) override { file_.write(bytes); }
  void overwrite(std::uint64_t offset, std::span<const std::byte> bytes) override {
    file_.overwrite(offset, bytes);
  }

 private:
  OutputFile& file_;
  std::string name_;
};

/// Writes rows to a file in any format and compression. The file, options and runtime outlive it.
/// After `finish`, the caller commits the file. Messages call it `name`, unless that is empty.
std::unique_ptr<Writer> open_writer(OutputFile& file, const FileType& type, const OutputHeader& header,
                                    const WriteOptions& options, Runtime& runtime,
                                    const std::string& name = {});

}  // namespace pointsweep
