#include "streaming/engine/engine.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <mutex>

#include "src/base/stopwatch.hpp"
#include "streaming/engine/reuse.hpp"
#include "streaming/engine/task_runner.hpp"

namespace ashlar {
namespace {

/// A task's shard buffer, stack and HDF5 state, and the free memory that its thread may keep.
constexpr std::size_t task_overhead = ShardWriter::memory_bytes + mebibyte;
constexpr std::size_t thread_overhead = 8 * mebibyte;
/// What this program and its libraries take before any work.
constexpr std::uint64_t own_bytes = 24 * mebibyte;

}  // namespace

void RunStatistics::add_stage(const std::string& name, double seconds) {
  const auto found = std::find_if(stage_seconds.begin(), stage_seconds.end(),
                                  [&](const auto& stage) { return stage.first == name; });
  if (found == stage_seconds.end()) {
    stage_seconds.emplace_back(name, seconds);
  } else {
    found->second += seconds;
  }
}

Engine::Engine(Store store, Resources resources, Monitor& monitor, Role role)
    : store_(std::move(store)),
      resources_(resolve(resources)),
      monitor_(monitor),
      role_(std::move(role)),
      // What a program that embeds the library already holds is not ours to budget.
      foreign_bytes_(std::max(resident_bytes(), own_bytes) - own_bytes) {
  tune_allocator();
}

AnyLayer Engine::run_any(const Stage& stage, const std::function<std::vector<Task>()>& plan) {
  const Stopwatch stopwatch;
  const StageFolder folder = store_.stage(stage_id(stage));
  AnyLayer layer(folder.path(), stage.lattice, leads() ? dropper_.hold(folder) : nullptr);
  if (stage.kept) layer.keep();
  dropper_.drop_released();
  stage_name_ = stage.name;
  if (folder.sealed()) {
    count_reused(layer);
  } else {
    finish(stage, plan, folder);
    counted_.insert(folder.id());
  }
  statistics_.add_stage(stage.name, stopwatch.seconds());
  return layer;
}

void Engine::finish(const Stage& stage, const std::function<std::vector<Task>()>& plan,
                    const StageFolder& folder) {
  const std::optional<Role::Share>& share = role_.share;
  if (share && share->stage != folder.id()) throw Handover({folder.id()});
  if (monitor_.stop_requested()) throw Stopped();
  // Opened now, the indexes count against the budget before any task is admitted.
  for (const AnyLayer& input : stage.inputs) {
    charge(IndexTable::most_cached_bytes);
    (void)input.entries();
  }
  const std::vector<Task> tasks = plan();
  if (!same_split(folder, tasks)) {
    if (share) throw Handover({folder.id()});
    folder.start_over();
  }
  folder.begin(tasks.size(), split_of(tasks));
  if (leads()) adopt_results(store_, folder, tasks);
  Progress progress{stage.name, 0, 0, 0, {}};
  std::vector<std::size_t> missing;
  for (std::size_t task = share ? share->number : 0; task < tasks.size();
       task += share ? share->count : 1) {
    ++progress.total;
    if (!folder.task_done(task)) missing.push_back(task);
  }
  if (missing.size() > role_.most_own_tasks)
    throw Handover({folder.id(), tasks.size(), missing.size()});
  progress.done = progress.total - missing.size();
  statistics_.tasks_reused += progress.done;
  Seal seal(folder);
  if (!missing.empty()) run_tasks(folder, tasks, missing, progress, seal);
  if (share) throw Handover({folder.id(), tasks.size()});

  const Stopwatch sealing;
  seal.commit(tasks.size());
  statistics_.commit_seconds += sealing.seconds();
  statistics_.task_seconds += sealing.seconds();
}

void Engine::count_reused(const AnyLayer& layer) {
  if (counted_.insert(layer.id()).second) statistics_.tasks_reused += layer.tasks();
}

void Engine::finish_dropping(bool run_ends) {
  const Stopwatch stopwatch;
  dropper_.finish(std::min(resources_.threads, 8), run_ends);
  statistics_.shared_seconds += stopwatch.seconds();
}

void Engine::charge(std::uint64_t bytes) const {
  if (const std::uint64_t available = memory_for_tasks(bytes); bytes > available)
    refuse(bytes - available, "the plan", "a larger --brick or --voxel");
}

void Engine::refuse(std::uint64_t lacking, std::string_view what, std::string_view remedy) const {
  throw UsageError(
      fmt::format("the memory budget is too small for {} of stage {}", what, stage_name_),
      fmt::format("give --memory {}M or more, or {}",
                  (resources_.memory_bytes + lacking) / mebibyte + 8, remedy));
}

std::uint64_t Engine::memory_for_tasks(std::uint64_t wanted) const {
  const auto unused = [&] {
    const std::uint64_t held = std::max(resident_bytes(), foreign_bytes_) - foreign_bytes_;
    return resources_.memory_bytes - std::min(held, resources_.memory_bytes);
  };
  if (const std::uint64_t bytes = unused(); bytes >= wanted) return bytes;
  release_free_memory();
  return unused();
}

void Engine::run_tasks(const StageFolder& folder, const std::vector<Task>& tasks,
                       const std::vector<std::size_t>& missing, Progress progress, Seal& seal) {
  std::vector<std::size_t> memory(missing.size());
  for (std::size_t i = 0; i < missing.size(); ++i)
    memory[i] = tasks[missing[i]].memory_bytes + task_overhead;
  const auto [smallest, largest] = std::minmax_element(memory.begin(), memory.end());
  const std::uint64_t ample =
      (*largest + thread_overhead) * std::min<std::uint64_t>(resources_.threads, missing.size());
  // The seal is a shard too, and reads the index of each that it takes in.
  const std::size_t seal_bytes =
      tasks.size() > 1 ? task_overhead + IndexTable::most_cached_bytes : 0;
  const std::uint64_t available = std::max(memory_for_tasks(2 * ample), seal_bytes) - seal_bytes;
  if (*largest + thread_overhead > available)
    refuse(*largest + thread_overhead - available, "a task", "a smaller --brick");
  const std::uint64_t threads = std::min(
      {std::uint64_t(resources_.threads), std::uint64_t(missing.size()),
       available / (*smallest + thread_overhead), (available - *largest) / thread_overhead});

  const std::uint64_t spare =
      missing.size() > threads && available > ample + (threads + 3) / 4 * thread_overhead
          ? (threads + 3) / 4
          : 0;

  const std::size_t reused = progress.done;
  std::mutex mutex;
  std::mutex sealing;
  std::vector<bool> committed(missing.size());
  std::size_t first_open = 0;
  const auto extend_seal = [&] {
    const std::unique_lock alone(sealing, std::try_to_lock);
    if (!alone || !leads()) return;
    std::unique_lock lock(mutex);
    while (committed[first_open]) ++first_open;
    lock.unlock();
    seal.take_up_to(missing[first_open]);
  };
  const Stopwatch stopwatch;
  monitor_.progress(progress);
  const auto run_task = [&](const RunningJob& running) {
    const std::size_t job = running.number;
    const auto stop_point = [&] {
      if (running.another_failed || monitor_.stop_requested()) throw Stopped();
    };
    const Stopwatch working;
    stop_point();
    TaskOutput output(folder, missing[job], stop_point);
    tasks[missing[job]].run(output);
    note_origin(tasks[missing[job]], output);
    const Stopwatch committing;
    output.close();
    extend_seal();
    const double commit_seconds = committing.seconds();
    (void)memory_for_tasks(ample);
    const double task_seconds = working.seconds();
    running.step_aside();
    const Stopwatch waiting;
    output.commit();
    // Where another thread takes over, the wait costs the run nothing.
    const double wait = spare > 0 ? 0 : waiting.seconds();

    const std::lock_guard lock(mutex);
    statistics_.commit_seconds += commit_seconds + wait;
    statistics_.task_seconds += task_seconds + wait;
    ++statistics_.tasks_run;
    committed[job] = true;
    progress.advance(stopwatch.seconds(), reused);
    monitor_.progress(progress);
  };
  run_within_budget(memory, available - (threads + spare) * thread_overhead, int(threads),
                    int(spare), run_task);
  if (missing.size() > 1) statistics_.shared_seconds += stopwatch.seconds();
}

}  // namespace ashlar
