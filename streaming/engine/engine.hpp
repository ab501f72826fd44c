#pragma once

#include <cstddef>
#include <initializer_list>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "storage/store.hpp"
#include "streaming/engine/monitor.hpp"
#include "streaming/engine/resources.hpp"
#include "streaming/engine/stage.hpp"

namespace ashlar {

/// The run was asked to stop. What it committed stays.
class Stopped : public Error {
 public:
  Stopped() : Error(ExitStatus::stopped, "stopped;\n  run the same command again to go on") {}
};

struct RunStatistics {
  std::size_t tasks_run = 0;
  std::size_t tasks_reused = 0;
  std::vector<std::pair<std::string, double>> stage_seconds;  ///< In order of first appearance.
  double task_seconds = 0;    ///< Summed over threads, commits included.
  double commit_seconds = 0;  ///< Likewise, of commits and seals alone.

  void add_stage(const std::string& name, double seconds);
};

/// Runs stages against a store. A pipeline is ordinary code that calls `run` stage after stage;
/// resuming is running that code again, since a finished stage returns at once.
class Engine {
 public:
  Engine(Store store, Resources resources, Monitor& monitor);

  /// Runs the tasks that are not yet committed, and seals the stage.
  /// \throws UsageError if one task alone needs more than the budget; what a task throws; Stopped
  Layer run(const Stage& stage);
  /// A stage of one task.
  Layer run_once(const std::string& name, Fingerprint options, const std::vector<Layer>& inputs,
                 const std::function<Task()>& task);

  /// Runs a pipeline. Whenever it meets a result that is damaged or was dropped, that stage is
  /// reopened and the pipeline starts over, which redoes just what is missing.
  /// \param may_rebuild throws if the stage of the damaged file cannot be made again
  void run_repairing(const std::function<void()>& pipeline,
                     const std::function<void(const DamagedShard&)>& may_rebuild);

  /// Deletes the records of results that no later stage reads.
  void drop(std::initializer_list<Layer> layers) const;

  [[nodiscard]] const Store& store() const { return store_; }
  [[nodiscard]] Resources resources() const { return resources_; }
  [[nodiscard]] Monitor& monitor() const { return monitor_; }
  [[nodiscard]] RunStatistics& statistics() { return statistics_; }

 private:
  void run_tasks(const std::string& name, const StageFolder& folder,
                 const std::vector<Task>& tasks);
  [[nodiscard]] std::uint64_t memory_for_tasks() const;

  Store store_;
  Resources resources_;
  Monitor& monitor_;
  std::uint64_t foreign_bytes_;
  RunStatistics statistics_;
  std::set<std::string> counted_;  ///< The stages that are in the statistics.
};

}  // namespace ashlar
