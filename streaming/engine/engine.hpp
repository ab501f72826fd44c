#pragma once

#include <cstddef>
#include <initializer_list>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "storage/store.hpp"
#include "streaming/engine/dropper.hpp"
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
  double shared_seconds = 0;  ///< By the clock, in work that several threads can share.

  void add_stage(const std::string& name, double seconds);
};

/// A stage with tasks left to run.
struct OpenStage {
  std::string id;
  std::size_t tasks = 0;
  std::size_t missing = 0;
};

/// Ends a pipeline at a stage that is for other processes to finish. It is no failure.
struct Handover : std::exception {
  explicit Handover(OpenStage open) : stage(std::move(open)) {}
  OpenStage stage;
};

/// This process's part in a run. By default it does everything.
struct Role {
  /// Task t of `stage` is in share t mod `count`.
  struct Share {
    std::string stage;
    std::size_t number = 0;
    std::size_t count = 1;
  };
  /// A worker commits the tasks of its share, and changes nothing else in the store.
  std::optional<Share> share = {};
  /// The leader hands over a stage that has more tasks than this left.
  std::size_t most_own_tasks = SIZE_MAX;
};

/// Runs stages against a store. A pipeline is ordinary code that calls `run` stage after stage;
/// resuming is running that code again, since a finished stage returns at once.
class Engine {
 public:
  Engine(Store store, Resources resources, Monitor& monitor, Role role = {});

  /// Runs the tasks that are not yet committed, and seals the stage. The result's records are
  /// dropped when its last handle goes, unless it is kept.
  /// \param plan returns `Tasks`; it is called only if the stage is unfinished
  /// \throws UsageError if the plan or one task needs more than the budget; what a task throws;
  ///         Stopped; Handover
  template <class Plan>
  auto run(const Stage& stage, const Plan& plan) {
    using Result = typename decltype(plan())::Result;
    return Result(run_any(stage, [&] { return plan().all; }));
  }

  /// A stage of one task. \param memory its bytes, or a function that gives them
  template <class L, class Memory, class Job>
  L run_once(const Stage& stage, const Memory& memory, const Job& job) {
    return run(stage, [&] {
      Tasks<L> tasks;
      if constexpr (std::is_invocable_v<Memory>) {
        tasks.add(memory(), job);
      } else {
        tasks.add(memory, job);
      }
      return tasks;
    });
  }

  /// For a plan, or a pipeline, that is about to take memory which grows with the input.
  /// \throws UsageError unless the budget has that much left
  void charge(std::uint64_t bytes) const;

  /// For a result that was found without asking for its stage.
  void count_reused(const AnyLayer& layer);

  /// Dropped files go in the background. Call this before reopening a stage, or ending a job.
  void finish_dropping(bool run_ends = false);
  /// See `Dropper::spare`.
  void spare(const StageFolder& stage) { dropper_.spare(stage); }

  [[nodiscard]] const Store& store() const { return store_; }
  [[nodiscard]] bool leads() const { return !role_.share; }
  [[nodiscard]] Resources resources() const { return resources_; }
  [[nodiscard]] Monitor& monitor() const { return monitor_; }
  [[nodiscard]] RunStatistics& statistics() { return statistics_; }

 private:
  AnyLayer run_any(const Stage& stage, const std::function<std::vector<Task>()>& plan);
  void finish(const Stage& stage, const std::function<std::vector<Task>()>& plan,
              const StageFolder& folder);
  [[noreturn]] void refuse(std::uint64_t lacking, std::string_view what,
                           std::string_view remedy) const;
  /// \param progress of the stage before these tasks
  void run_tasks(const StageFolder& folder, const std::vector<Task>& tasks,
                 const std::vector<std::size_t>& missing, Progress progress, Seal& seal);
  /// What is left of the budget. Freed memory goes back to the system only if less than `wanted`
  /// is, since getting it again costs a fault a page.
  [[nodiscard]] std::uint64_t memory_for_tasks(std::uint64_t wanted) const;

  Store store_;
  Resources resources_;
  Monitor& monitor_;
  Role role_;
  std::uint64_t foreign_bytes_;
  RunStatistics statistics_;
  Dropper dropper_;
  std::string stage_name_;         ///< Of the one that was asked for last.
  std::set<std::string> counted_;  ///< The stages that are in the statistics.
};

}  // namespace ashlar
