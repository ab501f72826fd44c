// A stage is a set of independent tasks that read committed results and commit their own.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "src/base/hash.hpp"
#include "storage/layer.hpp"
#include "storage/shard.hpp"
#include "storage/stage_folder.hpp"

namespace ashlar {

/// Where a task puts its results. They appear together when the task returns.
class TaskOutput {
 public:
  TaskOutput(const StageFolder& folder, std::size_t task, std::function<void()> stop_point);

  [[nodiscard]] ShardWriter& shard();
  void tally(const std::string& name, double amount) { shard().totals()[name] += amount; }

  /// Commits what was written so far. For a long task that cannot be split beforehand.
  void checkpoint();
  /// How many checkpoints stand, earlier runs' included. The task must go on from the last.
  [[nodiscard]] std::size_t checkpoints() const { return checkpoints_; }

  /// Throws if the run is ending. A task calls it every few seconds at least.
  void stop_point() const { stop_point_(); }
  /// A place for `File::scratch`.
  [[nodiscard]] const std::filesystem::path& scratch_folder() const { return folder_.path(); }

  /// For the engine, once the task has returned. The second waits for the disk.
  void close();
  void commit() { shard().commit(); }

 private:
  const StageFolder& folder_;
  std::size_t task_;
  std::size_t checkpoints_;
  std::function<void()> stop_point_;
  std::optional<ShardWriter> shard_;
};

struct Task {
  std::size_t memory_bytes = 0;  ///< An upper bound, mapped pages included.
  std::function<void(TaskOutput&)> run;
  /// All that this one task's result depends on, if that is less than the stage's. The result can
  /// then be taken over from an unfinished stage of the same name.
  std::optional<Fingerprint> origin = {};
};

struct Stage {
  std::string name;
  /// Everything that the result depends on, apart from `inputs`.
  Fingerprint options;
  std::vector<Layer> inputs;
  /// Called only if the stage is unfinished. Tasks are known by number, so the list must follow
  /// from the inputs and options alone, never from threads or memory.
  std::function<std::vector<Task>()> plan;
};

/// How many of `items` small jobs go into one task: enough tasks to share among workers, and few
/// enough that commits cost little. \param grain the jobs that take about 50 ms, for a commit takes
/// 2
[[nodiscard]] std::size_t items_per_task(std::size_t items, std::size_t grain);

/// Tasks that each do a stretch of the jobs numbered 0 to `items`.
[[nodiscard]] std::vector<Task> tasks_over(
    std::size_t items, std::size_t grain, const std::function<std::size_t(std::size_t)>& memory,
    const std::function<void(std::size_t, TaskOutput&)>& job);

}  // namespace ashlar
