#pragma once

#include <string>

#include "apps/cli/signals.hpp"
#include "src/base/stopwatch.hpp"
#include "streaming/engine/monitor.hpp"

namespace ashlar::cli {

/// Reports to standard error: progress as a bar on a terminal, and as plain lines in a log.
class Console : public Monitor {
 public:
  /// \param quiet whether to say nothing but warnings
  explicit Console(bool quiet);
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;
  ~Console() override { clear_bar(); }

  void progress(const Progress& progress) override;
  void note(std::string_view text) override;
  void warning(std::string_view text) override;
  [[nodiscard]] bool stop_requested() const override { return stop_signalled(); }

  /// Call before writing to standard output, which may be the same terminal.
  void clear_bar();

 private:
  bool quiet_;
  bool terminal_;
  bool bar_shown_ = false;
  Stopwatch since_shown_;
  std::string stage_shown_;
};

}  // namespace ashlar::cli
