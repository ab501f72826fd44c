#pragma once

#include <algorithm>
#include <cstddef>
#include <initializer_list>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "storage/store.hpp"
#include "streaming/engine/crew.hpp"
#include "streaming/engine/dropper.hpp"
#include "streaming/engine/durability.hpp"
#include "streaming/engine/monitor.hpp"
#include "streaming/engine/resources.hpp"
#include "streaming/engine/stage.hpp"
#include "streaming/engine/task_runner.hpp"
#include "streaming/engine/timings.hpp"

namespace ashlar {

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
  /// If it is one of several workers that stay.
  Crew* crew = nullptr;
  /// Counts the tasks that it commits, for one who outlives the engine.
  std::size_t* tasks_run = nullptr;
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

  /// Runs tasks whose results lie outside the store, as the stretches of an output do. They run
  /// anew each time, and may run twice. Only the leader returns. \param prepare is for the leader
  /// to call first
  void run_chores(const Stage& stage, const std::function<void()>& prepare,
                  const std::vector<Task>& tasks);

  /// For a plan, or a pipeline, that is about to take memory which grows with the input.
  /// \throws UsageError unless the budget has that much left
  void charge(std::uint64_t bytes) const;

  [[nodiscard]] bool has_finished(const Stage& stage) const;

  /// For a result that was found without asking for its stage.
  void count_reused(const AnyLayer& layer);

  /// Dropped files go in the background. Call this before reopening a stage, or ending a job.
  void finish_dropping(bool run_ends = false);
  /// Waits until all results are on the disk. A store that is about to be removed can do without.
  void make_durable() { durability_.settle(); }
  /// From now on, adds a line to this file for each stage that runs; none if it is empty.
  void write_timings_to(std::filesystem::path file) { timings_ = std::move(file); }
  void note_size(std::uint64_t points) { points_ = points; }
  /// A large run is worth many cores, and so gives even its small stages many tasks.
  [[nodiscard]] std::size_t few_tasks() const {
    return std::clamp<std::size_t>(points_ / points_per_core, least_few_tasks, most_few_tasks);
  }
  /// Says what the run holds throughout to know its files. It adds to `standing_bytes`.
  void note_listed(std::uint64_t bytes) { listed_bytes_ = bytes; }
  /// Says that the store is deleted once the run has succeeded.
  void note_temporary() {
    temporary_ = true;
    dropper_.leave_small_results();
  }
  /// See `Dropper::spare`.
  void spare(const StageFolder& stage) { dropper_.spare(stage); }

  [[nodiscard]] const Store& store() const { return store_; }
  [[nodiscard]] bool leads() const { return !role_.share && !follows(); }
  /// Whether it takes its tasks from the leader of a crew.
  [[nodiscard]] bool follows() const { return role_.crew != nullptr && !role_.crew->leads(); }
  /// Whether the pipeline has asked for this stage.
  [[nodiscard]] bool has_used(const std::string& id) const { return counted_.contains(id); }
  [[nodiscard]] const std::set<std::string>& used() const { return counted_; }
  [[nodiscard]] Resources resources() const { return resources_; }
  [[nodiscard]] Monitor& monitor() const { return monitor_; }
  [[nodiscard]] RunStatistics& statistics() { return statistics_; }

 private:
  void enter(const Stage& stage);
  void sync_before_dropping();
  /// Those of a stage that now begins.
  [[nodiscard]] StageTimes begin_times(const StageFolder& folder);
  AnyLayer run_any(const Stage& stage, const std::function<std::vector<Task>()>& plan);
  void finish(const Stage& stage, const std::function<std::vector<Task>()>& plan,
              const StageFolder& folder);
  /// Whether a step fits must not depend on what the process did before. So before it refuses, it
  /// gives up all that earlier stages left behind. \param remedy follows that of more memory
  /// \throws UsageError
  void require(std::uint64_t bytes, std::string_view what, std::string_view remedy) const;
  /// Fills the page caches of the stage's inputs, so that they count before a task is admitted.
  void load_indexes() const;
  /// The tasks of one stage, as they run.
  struct StageRun;
  [[nodiscard]] std::vector<Task> plan_stage(const Stage& stage,
                                             const std::function<std::vector<Task>()>& plan);
  /// Helps with the stage if it is offered, and waits for its seal.
  void follow(const Stage& stage, const std::function<std::vector<Task>()>& plan,
              const StageFolder& folder);
  /// Here, or with the crew if they are many.
  void run_missing(StageRun& stage_run, const std::vector<std::size_t>& missing);
  void run_with_crew(StageRun& stage_run);
  void run_tasks(StageRun& stage_run, const std::vector<std::size_t>& numbers);
  /// \param memory of each
  void admit_tasks(StageRun& stage_run, const std::vector<std::size_t>& numbers,
                   std::vector<std::size_t> memory, bool claimed);
  void run_task(StageRun& stage_run, std::size_t number, const RunningJob& running, bool claimed);
  void extend_seal(StageRun& stage_run) const;
  [[nodiscard]] std::uint64_t held_bytes() const;
  /// What is left of the budget. Freed memory goes back to the system only if less than `wanted`
  /// is, since getting it again costs a fault a page.
  [[nodiscard]] std::uint64_t memory_for_tasks(std::uint64_t wanted) const;

  static constexpr std::size_t points_per_core = 500'000, least_few_tasks = 6, most_few_tasks = 256;
  /// Packing takes a twentieth of the time. With fewer points, a temporary store stays under a
  /// gigabyte without it.
  static constexpr std::uint64_t least_packed_points = 4'000'000;

  Store store_;
  Resources resources_;
  Monitor& monitor_;
  Role role_;
  std::uint64_t foreign_bytes_;
  std::uint64_t listed_bytes_ = 0;
  RunStatistics statistics_;
  Durability durability_;
  Dropper dropper_;
  Stopwatch since_stage_;
  double syncing_seconds_ = 0;  ///< Of that time.
  std::filesystem::path timings_;
  std::uint64_t points_ = 0;
  bool temporary_ = false;
  std::string stage_name_;           ///< Of the one that was asked for last.
  std::vector<StoredLayer> inputs_;  ///< Those of its inputs that have been opened.
  bool stores_points_ = true;        ///< Whether it is `lasting`.
  bool packs_ = false;               ///< Whether its records are packed.
  int most_threads_ = 1;             ///< That have run tasks at once.
  std::set<std::string> counted_;    ///< The stages that are in the statistics.
};

}  // namespace ashlar
