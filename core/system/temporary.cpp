#include "core/system/temporary.h"

#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <chrono>
#include <fstream>
#include <utility>

#include "core/base/hash.h"
#include "core/system/paths.h"
#include "core/system/system_calls.h"
#include "pointsweep/error.h"

namespace pointsweep {
namespace {

constexpr std::string_view prefix = ".pointsweep-";
constexpr std::string_view suffix = ".tmp";
constexpr std::size_t digits = 16;
/// No run is taken to leave its output untouched for so long.
constexpr std::chrono::days longest_silence{30};

/// Names the running kernel, or failing that the host.
std::string kernel_name() {
  std::string name;
  if (std::ifstream("/proc/sys/kernel/random/boot_id") >> name) return name;
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  return host.data();
}

/// How the names start whose locks are sure to be seen from here: those made under this kernel, through this
/// mount. A shared file system may keep each host's locks to that host.
std::string local_prefix(const std::string& folder) {
  static const std::string kernel = kernel_name();
  std::uint64_t token = examine(folder).stamp.device;
  for (const char letter : kernel) token = scramble(token + static_cast<unsigned char>(letter));
  return fmt::format("{}{:0{}x}-", prefix, token, digits);
}

bool is_long_untouched(const std::string& path) {
  const std::chrono::nanoseconds modified(examine(path).stamp.modified_nanoseconds);
  return std::chrono::system_clock::now().time_since_epoch() - modified > longest_silence;
}

std::string fresh_path(const std::string& folder) {
  static std::atomic<std::uint64_t> counter{0};
  const auto now = static_cast<std::uint64_t>(std::chrono::system_clock::now().time_since_epoch().count());
  const std::uint64_t token =
      scramble(scramble(now) + (static_cast<std::uint64_t>(getpid()) << 32) + counter++);
  return join_path(folder, fmt::format("{}{:0{}x}{}", local_prefix(folder), token, digits, suffix));
}

bool is_temporary(std::string_view name) {
  if (!name.starts_with(prefix) || !name.ends_with(suffix)) return false;
  const std::size_t length = name.size() - prefix.size() - suffix.size();
  return length == 2 * digits + 1 || length == digits;  // The first release named no host.
}

/// False if another run's clean-up got there first. A file system without locks has no clean-up either.
bool claim(const File& file, const std::string& path) {
  if (call(&SystemCalls::flock, file.descriptor(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    return false;
  return examine(path).kind != PathKind::missing;
}

/// Removes a file, or a folder of files.
void remove_all(const std::string& path) noexcept {
  if (call(&SystemCalls::remove, path.c_str()) == 0 || (errno != ENOTEMPTY && errno != EEXIST)) return;
  try {
    list_folder(path,
                [&](std::string_view name) { call(&SystemCalls::remove, join_path(path, name).c_str()); });
  } catch (const std::exception&) {
    return;  // It is the next run's to clean up.
  }
  call(&SystemCalls::remove, path.c_str());
}

}  // namespace

Temporary::Temporary(std::string path, std::optional<File> lock)
    : path_(std::move(path)), lock_(std::move(lock)) {}

Temporary Temporary::file(const std::string& folder, const std::string& name) {
  for (;;) {
    const std::string path = fresh_path(folder);
    const int descriptor = call(&SystemCalls::open, path.c_str(), O_RDWR | O_CREAT | O_EXCL, 0666);
    if (descriptor < 0) fail_call("create", name);
    Temporary temporary(path, File(descriptor, name));
    if (claim(*temporary.lock_, path)) return temporary;
  }
}

Temporary Temporary::subfolder(const std::string& folder) {
  for (;;) {
    const std::string path = fresh_path(folder);
    if (call(&SystemCalls::mkdir, path.c_str(), 0700) != 0) fail_call("write to", folder);
    Temporary temporary(path, std::nullopt);
    const int descriptor = call(&SystemCalls::open, path.c_str(), O_RDONLY | O_DIRECTORY, 0);
    if (descriptor < 0 && errno != ENOENT) fail_call("write to", folder);
    if (descriptor >= 0 && claim(temporary.lock_.emplace(descriptor, path), path)) return temporary;
  }
}

Temporary Temporary::link(const File& unnamed, const std::string& folder) {
  call(&SystemCalls::flock, unnamed.descriptor(), LOCK_EX | LOCK_NB);
  std::string path = fresh_path(folder);
  if (!link_unnamed(unnamed, path)) fail_call("create", unnamed.name());
  return {std::move(path), std::nullopt};
}

Temporary::Temporary(Temporary&& other) noexcept {
  *this = std::move(other);
}

Temporary& Temporary::operator=(Temporary&& other) noexcept {
  std::swap(path_, other.path_);
  std::swap(lock_, other.lock_);
  return *this;
}

Temporary::~Temporary() {
  if (!path_.empty()) remove_all(path_);
}

void Temporary::keep_as(const std::string& path) {
  if (call(&SystemCalls::rename, path_.c_str(), path.c_str()) != 0) fail_call("replace", path);
  path_.clear();
}

bool can_link_unnamed() {
  return call(&SystemCalls::access, "/proc/self/fd", X_OK) == 0;
}

bool link_unnamed(const File& unnamed, const std::string& path) {
  const std::string handle = fmt::format("/proc/self/fd/{}", unnamed.descriptor());
  if (call(&SystemCalls::link, handle.c_str(), path.c_str()) == 0) return true;
  if (errno != EEXIST) fail_call("create", unnamed.name());
  return false;
}

void remove_leftovers(const std::string& folder) {
  const auto remove_if_abandoned = [&](std::string_view name) {
    if (!is_temporary(name)) return;
    const std::string path = join_path(folder, name);
    if (!name.starts_with(local_prefix(folder)) && !is_long_untouched(path)) return;
    const int descriptor = call(&SystemCalls::open, path.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK, 0);
    if (descriptor < 0) return;
    const File leftover(descriptor, path);
    if (call(&SystemCalls::flock, descriptor, LOCK_SH | LOCK_NB) == 0) remove_all(path);
  };
  try {
    list_folder(folder, remove_if_abandoned);
  } catch (const Error&) {
    return;  // A folder that cannot be listed may still take the output.
  }
}

}  // namespace pointsweep
