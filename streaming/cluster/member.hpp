// A worker that stays: it takes tasks, stage after stage, until the output is written.
#pragma once

#include <functional>

#include "streaming/cluster/distributed.hpp"

namespace ashlar {

/// Longer than the serial stretches of most runs, and short beside a wait in a busy queue.
inline constexpr double usual_idle_seconds = 300;

/// What a scheduler can do for a crew.
class Dispatcher {
 public:
  virtual ~Dispatcher() = default;
  /// This worker now leads.
  virtual void take_lead(const Store& /*store*/) {}
  /// Workers left for lack of work, and there is work for them again. It must not wait or throw.
  virtual void recall(const Store& /*store*/, std::size_t /*workers*/) {}
  /// The job is over, so that workers who are still waiting to start need not.
  virtual void dismiss_waiting() {}
};

/// Joins the others at work on a planned job, and leads them if nobody does. Returns once the
/// output is written, or this worker has had no task for `idle_seconds`. \throws Error as the job
/// failed; IoError if the file system keeps failing on this node; Stopped
void work_until_done(const WorkOptions& work, double idle_seconds, Dispatcher& dispatcher,
                     Monitor& monitor);

}  // namespace ashlar
