#include "apps/cli/signals.hpp"

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <string_view>

#include "src/base/error.hpp"

namespace ashlar::cli {
namespace {

constexpr unsigned grace_seconds = 5;
std::atomic<bool> signalled = false;

/// Safe at any instant, since so is a kill.
void stop_now(int /*signal*/) {
  constexpr std::string_view message = "ashlar: stopped;\n  run the same command again to go on\n";
  [[maybe_unused]] const ssize_t written = ::write(STDERR_FILENO, message.data(), message.size());
  ::_exit(int(ExitStatus::stopped));
}

void stop_soon(int /*signal*/) {
  if (!signalled.exchange(true)) ::alarm(grace_seconds);
}

void handle(int signal, void (*handler)(int)) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  ::sigaction(signal, &action, nullptr);
}

}  // namespace

void catch_stop_signals(bool gracefully) {
  handle(SIGALRM, stop_now);
  for (const int signal : {SIGTERM, SIGINT, SIGUSR1})
    handle(signal, gracefully ? stop_soon : stop_now);
}

bool stop_signalled() { return signalled; }

}  // namespace ashlar::cli
