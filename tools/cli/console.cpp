#include "tools/cli/console.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "pointsweep/error.h"
#include "stream/report/text.h"
#include "tools/cli/signals.h"

namespace pointsweep::cli {
namespace {

using namespace std::chrono_literals;

bool has_terminal() {
  const char* const kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) == 1 && (kind == nullptr || std::string_view(kind) != "dumb");
}

std::size_t terminal_width() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

std::string describe_progress(std::uint64_t done, std::uint64_t total, double seconds) {
  const auto points = static_cast<double>(done);
  std::string text =
      total > 0 ? fmt::format("{:3}%", 100 * done / total) : describe_count(points) + " points";
  if (done == 0 || seconds <= 0) return text;
  text += fmt::format(", {} points/s", describe_count(points / seconds));
  if (total > 0) {
    text += fmt::format(", {} left", describe_seconds(static_cast<double>(total - done) * seconds / points));
  }
  return text;
}

std::string bar(std::uint64_t done, std::uint64_t total, std::size_t width) {
  if (total == 0) return "";
  return fmt::format("[{:-<{}}] ", std::string(width * done / total, '#'), width);
}

}  // namespace

Console::Console(bool quiet) : quiet_(quiet), terminal_(has_terminal()) {}

void Console::progress(std::string_view phase, std::uint64_t done, std::uint64_t total) {
  if (quiet_ || phase.empty()) return;
  const auto now = Clock::now();
  if (phase != phase_ || done < done_) {
    phase_ = phase;
    phase_start_ = now;
    phase_shown_ = false;
  }
  done_ = done;
  const auto elapsed = now - phase_start_;
  // A log hears of a phase that lasts, and then ever more rarely.
  const bool due = terminal_      ? !bar_shown_ || now - shown_ >= 100ms
                   : phase_shown_ ? now - shown_ >= std::clamp<Clock::duration>(elapsed / 4, 10s, 5min)
                                  : elapsed >= 2s;
  if (!due) return;
  shown_ = now;
  phase_shown_ = true;
  const std::string figures = describe_progress(done, total, std::chrono::duration<double>(elapsed).count());
  if (!terminal_) return print_message(fmt::format("{}: {}\n", phase, figures));

  const std::size_t width = terminal_width();
  const std::size_t bar_width = std::clamp<std::size_t>(width, 64, 96) - 60;
  const std::string line = fmt::format("{:<10} {}{}", phase, bar(done, total, bar_width), figures);
  std::fputs(("\r" + line.substr(0, width - 1) + "\x1b[K").c_str(), stderr);
  bar_shown_ = true;
}

void Console::notice(std::string_view message) {
  say(fmt::format("note: {}\n", message));
}

void Console::warning(std::string_view message) {
  erase_bar();
  print_message(fmt::format("warning: {}\n", message));
}

bool Console::cancelled() {
  return stop_signal() != 0;
}

void Console::say(std::string_view lines) {
  erase_bar();
  if (!quiet_) print_message(lines);
}

void Console::erase_bar() {
  if (bar_shown_) std::fputs("\r\x1b[K", stderr);
  bar_shown_ = false;
}

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) == text.size() && std::fflush(stdout) == 0) return;
  if (errno == EPIPE) throw PipeClosed();
  throw ResourceError(fmt::format("cannot write to standard output: {}", std::strerror(errno)));
}

void print_message(std::string_view lines) {
  std::fputs(printable(lines).c_str(), stderr);
}

}  // namespace pointsweep::cli
