#include "apps/cli/console.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <utility>

namespace ashlar::cli {
namespace {

constexpr double seconds_between_bars = 0.1;
constexpr double seconds_between_lines = 10, longest_silence_seconds = 600;
/// Sooner, an estimate would be a guess, and nobody is waiting yet.
constexpr double seconds_before_estimates = 2;
constexpr std::size_t bar_width = 14;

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

Console::Console(Detail detail) : detail_(detail), terminal_(on_terminal()) {}

void Console::enter(Step step, const Workload& workload) {
  if (!outlook_) outlook_.emplace();
  outlook_->enter(step, workload, clock_.seconds());
}

void Console::progress(const Progress& progress) {
  if (detail_ == Detail::quiet) return;
  detail_ == Detail::phases&& outlook_ ? show_phase(progress) : show_stage(progress);
}

void Console::show_phase(const Progress& progress) {
  Outlook& outlook = outlook_.value();
  const double now = clock_.seconds();
  outlook.hear(progress, now);
  const bool fresh = std::exchange(phase_shown_, outlook.phase()) != outlook.phase();
  // A run of hours gets a line every few minutes.
  const double pause = terminal_
                           ? seconds_between_bars
                           : std::clamp(now / 12, seconds_between_lines, longest_silence_seconds);
  if (!fresh && since_shown_.seconds() < pause) return;
  since_shown_ = {};
  std::string text;
  if (const std::optional<double> left = outlook.seconds_left(now);
      left && now > seconds_before_estimates)
    text = fmt::format("{:.0f}% of the run, about {} left", 100 * outlook.share_done(),
                       format_duration(std::max(*left, 1.0)));
  if (terminal_) {
    show_bar(phase_shown_, outlook.share_done(), text);
  } else {
    say(fmt::format("{}{}{}\n", phase_shown_, text.empty() ? "" : ": ", text));
  }
}

void Console::show_bar(std::string_view name, double share, const std::string& text) {
  const std::string filled(std::size_t(bar_width * share), '#');
  say(fmt::format("\r{:<20} [{:<{}}] {}\x1b[K", name, filled, bar_width, text));
  bar_shown_ = true;
}

void Console::show_stage(const Progress& progress) {
  const bool finished = progress.done == progress.total;
  const bool fresh = progress.stage != stage_shown_;
  const double pause = terminal_ ? seconds_between_bars : seconds_between_lines;
  // A log gets a line for the end of each stage, and for its course only if it takes a while.
  const bool due =
      terminal_ ? fresh || since_shown_.seconds() > pause
                : finished || (progress.seconds > 1 && (fresh || since_shown_.seconds() > pause));
  if (!due) return;
  since_shown_ = {};
  stage_shown_ = finished ? "" : progress.stage;
  std::string text = fmt::format("{}/{}", progress.done, progress.total);
  if (finished) {
    text += fmt::format(" in {:.1f} s", progress.seconds);
  } else if (progress.seconds_left) {
    text += fmt::format(", {} left", format_duration(*progress.seconds_left));
  }
  if (terminal_) {
    show_bar(progress.stage, double(progress.done) / double(progress.total), text);
  } else {
    say(fmt::format("{}: {}\n", progress.stage, text));
  }
}

void Console::note(std::string_view text) {
  clear_bar();
  if (detail_ != Detail::quiet) say(fmt::format("{}\n", text));
}

void Console::warning(std::string_view text) {
  clear_bar();
  say(fmt::format("WARNING: {}\n", text));
}

void Console::clear_bar() {
  if (std::exchange(bar_shown_, false)) say("\r\x1b[K");
}

}  // namespace ashlar::cli
