// A stage is a set of independent tasks that read committed results and commit their own.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "src/base/hash.hpp"
#include "storage/shard.hpp"
#include "storage/stage_folder.hpp"
#include "streaming/engine/layer.hpp"

namespace ashlar {

/// Where a task puts its results. They appear together when the task returns.
class TaskOutput {
 public:
  /// \param packs see `ShardWriter::pack`
  TaskOutput(const StageFolder& folder, std::size_t task, std::function<void()> stop_point,
             bool packs = false);

  [[nodiscard]] ShardWriter& shard();
  void tally(std::string_view name, double amount) {
    shard().totals()[std::string(name)] += amount;
  }

  /// Commits what was written so far. For a long task that cannot be split beforehand.
  void checkpoint();
  /// How many checkpoints stand, earlier runs' included. The task must go on from the last.
  [[nodiscard]] std::size_t checkpoints() const { return checkpoints_; }

  /// Forgets what was written since the last checkpoint.
  void start_again() { shard_.reset(); }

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
  bool packs_;
  std::optional<ShardWriter> shard_;
};

/// What one job of a task sees of that.
template <class L>
class Output {
 public:
  explicit Output(TaskOutput& task) : task_(task) {}

  /// \param arrays the first few of the layer's record, in order
  template <class... Ranges>
  void add(const RecordInfo& info, const Ranges&... arrays) {
    const typename L::Arrays record{arrays...};
    std::apply([&](const auto&... array) { task_.shard().add(info, array...); }, record.fields());
  }

  void stop_point() const { task_.stop_point(); }
  [[nodiscard]] TaskOutput& task() const { return task_; }

  /// Runs a job, and adds its totals to the task's.
  template <class Job>
  static void run(TaskOutput& task, const Job& job) {
    Output output(task);
    job(output);
    for_each_field(output.totals,
                   [&](std::string_view name, auto value) { task.tally(name, double(value)); });
  }

  typename L::Totals totals;

 private:
  TaskOutput& task_;
};

struct Task {
  std::size_t memory_bytes = 0;  ///< An upper bound, mapped pages included.
  std::function<void(TaskOutput&)> run;
  /// Which part of the stage's work it does. Its shard is reused only for the same part.
  Fingerprint scope = {};
  /// All that this one task's result depends on, if that is less than the stage's. The result can
  /// then be taken over from an unfinished stage of the same name.
  std::optional<Fingerprint> origin = {};
  /// If given, `memory_bytes` is only what such tasks usually take, and this finds the bound. That
  /// is then the work of whoever runs the task, and not of the plan.
  std::function<std::size_t()> measure = {};
};

/// The tasks that make a layer of type L. They must follow from the inputs and options alone, never
/// from threads or memory.
template <class L>
struct Tasks {
  using Result = L;
  std::vector<Task> all;

  template <class Job>
  Task& add(std::size_t memory_bytes, Job job) {
    return all.emplace_back(Task{
        memory_bytes, [job = std::move(job)](TaskOutput& task) { Output<L>::run(task, job); }});
  }
  /// For figures that describe the whole, and that no job sums.
  void add_totals(const typename L::Totals& totals) {
    add(0, [totals](Output<L>& output) { output.totals = totals; });
  }
};

struct Stage {
  std::string name;
  /// Everything that the result depends on, apart from `inputs`.
  Fingerprint options = {};
  std::vector<AnyLayer> inputs = {};
  Lattice lattice = {};  ///< Of the result, if its records are bricks.
  bool kept = false;     ///< See `AnyLayer::keep`.
  /// Whether its records are worth packing: they are large, and are not part of the store's format.
  bool packed = false;
  /// Its result is part of the store's format, and so the same from every revision of the code.
  bool lasting = false;
  /// Hears, now and then, that the tasks before this one are done and on the disk.
  std::function<void(std::size_t task)> on_done_up_to = {};
};

/// How many of `items` small jobs go into one task: enough tasks to share among workers, and few
/// enough that commits cost little.
/// \param grain the jobs that take about 50 ms, for a commit takes 2
[[nodiscard]] std::size_t items_per_task(std::size_t items, std::size_t grain);

/// The jobs of one task.
struct JobRange {
  std::size_t begin = 0, end = 0;
};

/// For jobs of unequal length, in the order in which the tasks should start.
/// \param load of a job, in those that `grain` counts
/// \param few_tasks a small stage gets so many shorter ones, so that it does not leave cores idle
[[nodiscard]] std::vector<JobRange> split_by_load(std::size_t items,
                                                  const std::function<double(std::size_t)>& load,
                                                  std::size_t grain, std::size_t few_tasks);

/// Tasks that each do a stretch of the jobs numbered 0 to `items`.
[[nodiscard]] std::vector<Task> split_into_tasks(
    std::size_t items, std::size_t grain, const std::function<std::size_t(std::size_t)>& memory,
    const std::function<void(std::size_t, TaskOutput&)>& job);

/// \param job called as `job(number, Output<L>&)`
template <class L, class Job>
[[nodiscard]] Tasks<L> tasks_over(std::size_t items, std::size_t grain,
                                  const std::function<std::size_t(std::size_t)>& memory, Job job) {
  return {split_into_tasks(items, grain, memory,
                           [job = std::move(job)](std::size_t i, TaskOutput& task) {
                             Output<L>::run(task, [&](Output<L>& output) { job(i, output); });
                           })};
}

}  // namespace ashlar
