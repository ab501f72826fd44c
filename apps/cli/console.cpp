#include "apps/cli/console.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <utility>

namespace ashlar::cli {
namespace {

constexpr double seconds_between_bars = 0.1;
constexpr double seconds_between_lines = 10;
constexpr std::size_t bar_width = 24;

/// Unlike fmt::print this never throws: a log that cannot be written must not end the run.
void say(const std::string& text) { (void)std::fputs(text.c_str(), stderr); }

std::string format_duration(double seconds) {
  const auto whole = std::lround(seconds);
  if (whole < 100) return fmt::format("{} s", whole);
  if (whole < 3600) return fmt::format("{} min {} s", whole / 60, whole % 60);
  return fmt::format("{} h {} min", whole / 3600, whole / 60 % 60);
}

bool on_terminal() {
  const char* kind = std::getenv("TERM");
  return ::isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

}  // namespace

Console::Console(bool quiet) : quiet_(quiet), terminal_(on_terminal()) {}

void Console::progress(const Progress& progress) {
  const bool finished = progress.done == progress.total;
  const bool fresh = progress.stage != stage_shown_;
  const double pause = terminal_ ? seconds_between_bars : seconds_between_lines;
  // A log gets a line for the end of each stage, and for its course only if it takes a while.
  const bool due =
      terminal_ ? fresh || since_shown_.seconds() > pause
                : finished || (progress.seconds > 1 && (fresh || since_shown_.seconds() > pause));
  if (quiet_ || !due) return;
  since_shown_ = {};
  stage_shown_ = finished ? "" : progress.stage;
  std::string text = fmt::format("{}/{}", progress.done, progress.total);
  if (finished) {
    text += fmt::format(" in {:.1f} s", progress.seconds);
  } else if (progress.seconds_left) {
    text += fmt::format(", {} left", format_duration(*progress.seconds_left));
  }
  if (terminal_) {
    const std::string filled(bar_width * progress.done / progress.total, '#');
    say(fmt::format("\r{:<16} [{:<{}}] {}\x1b[K", progress.stage, filled, bar_width, text));
    bar_shown_ = true;
  } else {
    say(fmt::format("{}: {}\n", progress.stage, text));
  }
}

void Console::note(std::string_view text) {
  clear_bar();
  if (!quiet_) say(fmt::format("{}\n", text));
}

void Console::warning(std::string_view text) {
  clear_bar();
  say(fmt::format("WARNING: {}\n", text));
}

void Console::clear_bar() {
  if (std::exchange(bar_shown_, false)) say("\r\x1b[K");
}

}  // namespace ashlar::cli
