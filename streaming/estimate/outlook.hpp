// A run in its user's words: the phase that it is in, and how long all the rest will take.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "streaming/engine/monitor.hpp"

namespace ashlar {

/// Each step has a usual cost for a point and for a vertex. The steps that are over tell how much
/// faster or slower this machine and this scan are.
class Outlook {
 public:
  /// \param now in seconds, by any one clock
  void enter(Step step, const Workload& workload, double now);
  void hear(const Progress& progress, double now);

  [[nodiscard]] std::string_view phase() const;
  /// Nothing until the size of the run is known.
  [[nodiscard]] std::optional<double> seconds_left(double now) const;
  /// As of the last `hear`. It never falls within a run: if more is left than was thought, it
  /// slows.
  [[nodiscard]] double share_done() const { return share_; }

 private:
  static constexpr std::size_t steps = std::size_t(Step::writing) + 1;
  [[nodiscard]] double usual_seconds(Step step) const;
  [[nodiscard]] double slowness() const;

  Step step_ = Step::reading;
  double points_ = 0, vertices_ = 0;
  std::string method_, format_;
  int threads_ = 1;
  std::optional<double> began_;
  double step_began_ = 0;
  double stage_ends_ = 0;
  double share_ = 0, heard_at_ = 0;
  std::array<double, steps> taken_{};
  bool summed_ = false;  ///< Whether the points were summed before the method began.
};

}  // namespace ashlar
