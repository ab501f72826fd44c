#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

#include "src/base/error.hpp"

namespace ashlar {

/// The run was asked to stop. What it committed stays.
class Stopped : public Error {
 public:
  Stopped() : Error(ExitStatus::stopped, "stopped;\n  run the same command again to go on") {}
};

struct Progress {
  std::string_view stage;
  std::size_t done = 0;  ///< Tasks, the reused ones included.
  std::size_t total = 0;
  double seconds = 0;  ///< Since the stage began.
  std::optional<double> seconds_left;

  /// Counts one more task. \param reused those that took no time, being done before
  void advance(double now, std::size_t reused) {
    seconds = now;
    ++done;
    seconds_left = now * double(total - done) / double(done - reused);
  }
};

/// The steps of a run, in their order. A run may skip some.
enum class Step { reading, sorting, measuring, planes, surface, meshing, checking, writing };

/// What is known so far of the size of a run. What is 0 or empty stays as it was last told.
struct Workload {
  double points = 0, vertices = 0;
  std::string_view method = {};  ///< Or `graded`, or `none` if the mesh is not made in this run.
  std::string_view format = {};  ///< `file`, `ply` or `3dtiles`; or `none`.
  int threads = 0;
};

/// Hears how a run is going, one call at a time, and can stop it. This base class is silent.
class Monitor {
 public:
  virtual ~Monitor() = default;
  virtual void progress(const Progress& /*progress*/) {}
  virtual void enter(Step /*step*/, const Workload& /*workload*/) {}
  virtual void note(std::string_view /*text*/) {}

  virtual void warning(std::string_view /*text*/) {}
  /// Asked often, and from any thread.
  [[nodiscard]] virtual bool stop_requested() const { return false; }
};

/// Passes everything on to another.
class Relay : public Monitor {
 public:
  explicit Relay(Monitor& next) : next_(next) {}
  void progress(const Progress& progress) override { next_.progress(progress); }
  void enter(Step step, const Workload& workload) override { next_.enter(step, workload); }
  void note(std::string_view text) override { next_.note(text); }

  void warning(std::string_view text) override { next_.warning(text); }
  [[nodiscard]] bool stop_requested() const override { return next_.stop_requested(); }

 private:
  Monitor& next_;
};

}  // namespace ashlar
