#include "tools/cli/signals.h"

#include <sys/time.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <initializer_list>

namespace pointsweep::cli {
namespace {

std::atomic<int> received{0};
std::atomic<int> extra_seconds{0};

void handle(int signal, void (*handler)(int)) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  sigaction(signal, &action, nullptr);
}

void on_deadline(int /*signal*/) {
  die_by(received);
}

void on_stop(int signal) {
  int none = 0;
  if (!received.compare_exchange_strong(none, signal)) return;
  handle(SIGALRM, on_deadline);
  const itimerval deadline{.it_value = {.tv_sec = 1 + extra_seconds, .tv_usec = 500'000}};
  setitimer(ITIMER_REAL, &deadline, nullptr);
}

}  // namespace

void catch_signals() {
  for (const int signal : {SIGHUP, SIGINT, SIGTERM}) {
    struct sigaction inherited {};
    sigaction(signal, nullptr, &inherited);
    if (inherited.sa_handler != SIG_IGN) handle(signal, on_stop);
  }
  handle(SIGCHLD, SIG_DFL);  // If it is ignored, a child's exit code is lost.
  handle(SIGPIPE, SIG_IGN);
  handle(SIGXFSZ, SIG_IGN);
}

void allow_slow_stop() {
  extra_seconds = 30;
}

int stop_signal() {
  return received;
}

void die_by(int signal) {
  handle(signal, SIG_DFL);
  std::raise(signal);
  _exit(128 + signal);  // The first process of a container is immune to its own signals.
}

}  // namespace pointsweep::cli
