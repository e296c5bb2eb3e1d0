#include "tests/support/files.h"

#include <cstdlib>
#include <fstream>
#include <sstream>
#include <stdexcept>

#include "tests/support/skip.h"

namespace pointsweep::test {

TempFolder::TempFolder() {
  std::string pattern = (std::filesystem::temp_directory_path() / "pointsweep-test-XXXXXX").string();
  if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot create " + pattern);
  path_ = pattern;
}

TempFolder::~TempFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string read_file(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("cannot read " + path.string());
  std::ostringstream bytes;
  bytes << file.rdbuf();
  return bytes.str();
}

void write_file(const std::filesystem::path& path, std::string_view bytes) {
  std::ofstream file(path, std::ios::binary);
  file.write(bytes.data(), static_cast<std::streamsize>(bytes.size()));
  if (!file.flush()) throw std::runtime_error("cannot write " + path.string());
}

std::filesystem::path source_folder() {
  return POINTSWEEP_SOURCE_DIR;
}

std::optional<std::filesystem::path> shared_path(std::string_view relative) {
  auto path = source_folder().parent_path() / "shared" / relative;
  if (std::filesystem::exists(path)) return path;
  skip(path.string() + " is absent");
  return std::nullopt;
}

}  // namespace pointsweep::test
