#include "operators/selecting/polygon_file.h"

#include <fmt/core.h>

#include <utility>

#include "pointsweep/error.h"

namespace pointsweep {
namespace {

constexpr std::size_t most_held_bytes = 256 * kibibyte;

/// The text that is held, or else the file.
class TextSource final : public ByteSource {
 public:
  TextSource(const std::string& path, const std::optional<std::string>& text) : path_(path) {
    if (text) {
      rest_ = *text;
    } else {
      file_ = File::open(path);
    }
  }

  const std::string& name() const override { return path_; }
  const File* file() const override { return nullptr; }
  std::size_t read(std::span<std::byte> into) override {
    if (file_) return file_->read(into);
    const std::size_t count = rest_.copy(reinterpret_cast<char*>(into.data()), into.size());
    rest_.remove_prefix(count);
    return count;
  }

 private:
  const std::string& path_;
  std::string_view rest_;
  std::optional<File> file_;
};

}  // namespace

PolygonFile::PolygonFile(std::string path) : path_(std::move(path)) {
  File file = File::open(path_);
  std::string text(most_held_bytes, '\0');
  text.resize(file.read(std::as_writable_bytes(std::span(text))));
  if (text.size() < most_held_bytes) {
    text_ = text;
    MemoryBudget budget(smallest_budget);
    read(budget);
  } else if (!file.stamp()) {
    throw InputError(fmt::format("{}: a pipe may hold {} of polygons; save them to a file", path_,
                                 describe_bytes(most_held_bytes)));
  }
}

Polygons PolygonFile::read(MemoryBudget& budget) const {
  TextSource source(path_, text_);
  return read_polygons(source, {budget, "the polygons"});
}

}  // namespace pointsweep
