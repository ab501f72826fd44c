#pragma once

#include <string>

#include "apps/cli/signals.hpp"
#include "src/base/stopwatch.hpp"
#include "streaming/engine/monitor.hpp"
#include "streaming/estimate/outlook.hpp"

namespace ashlar::cli {

/// Reports to standard error: progress as a bar on a terminal, and as plain lines in a log.
class Console : public Monitor {
 public:
  enum class Detail {
    quiet,   ///< Nothing but warnings.
    phases,  ///< The whole run, in the user's words.
    stages,  ///< A line for each stage.
  };
  explicit Console(Detail detail);
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;
  ~Console() override { clear_bar(); }

  void progress(const Progress& progress) override;
  void enter(Step step, const Workload& workload) override;
  void note(std::string_view text) override;
  void warning(std::string_view text) override;
  [[nodiscard]] bool stop_requested() const override { return stop_signalled(); }

  /// Call before writing to standard output, which may be the same terminal.
  void clear_bar();

 private:
  void show_stage(const Progress& progress);
  void show_phase(const Progress& progress);
  void show_bar(std::string_view name, double share, const std::string& text);

  Detail detail_;
  bool terminal_;
  bool bar_shown_ = false;
  Stopwatch since_shown_;
  std::string stage_shown_, phase_shown_;
  Stopwatch clock_;
  std::optional<Outlook> outlook_;
};

}  // namespace ashlar::cli
