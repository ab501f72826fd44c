#include "streaming/engine/engine.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <mutex>

#include "src/base/stopwatch.hpp"
#include "streaming/engine/task_runner.hpp"

namespace ashlar {
namespace {

/// Part of every fingerprint. Raise it whenever a stage's tasks or results change, so that no run
/// mixes the work of two releases.
constexpr int stage_revision = 2;

/// A task's shard buffer, stack and HDF5 state, and the free memory that its thread may keep.
constexpr std::size_t task_overhead = ShardWriter::buffer_bytes + 2 * mebibyte;
constexpr std::size_t thread_overhead = 8 * mebibyte;
/// What this program and its libraries take before any work.
constexpr std::uint64_t own_bytes = 24 * mebibyte;

std::string stage_id(const Stage& stage) {
  Fingerprint fingerprint = Fingerprint::of(stage_revision, stage.name, stage.options);
  for (const Layer& input : stage.inputs) fingerprint.add(input.id());
  return fmt::format("{}-{}", stage.name, fingerprint.hex());
}

constexpr const char* origin_total = "origin";

/// As many bits as a total holds.
double as_total(Fingerprint origin) {
  return double(Fingerprint::of(stage_revision, origin).value() >> 11U);
}

/// Takes over what an earlier attempt did before one of its inputs had to be replaced.
void adopt_results(const Store& store, const StageFolder& folder, const std::vector<Task>& tasks) {
  std::map<double, std::size_t> wanted;
  for (std::size_t task = 0; task < tasks.size(); ++task) {
    if (tasks[task].origin) wanted[as_total(*tasks[task].origin)] = task;
  }
  if (wanted.empty()) return;
  for (const StageFolder& other : store.stages()) {
    if (other.name() != folder.name() || other.id() == folder.id() || other.sealed()) continue;
    const std::size_t planned = other.planned_tasks().value_or(0);
    for (std::size_t theirs = 0; theirs < planned; ++theirs) {
      if (!other.task_done(theirs)) continue;
      const auto found = wanted.find(read_shard_totals(other.task_shard(theirs))[origin_total]);
      if (found != wanted.end()) folder.adopt(other, theirs, found->second);
    }
  }
}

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

Layer Engine::run(const Stage& stage) {
  const Stopwatch stopwatch;
  const StageFolder folder = store_.stage(stage_id(stage));
  if (folder.sealed()) {
    count_reused(Layer(folder.path()));
  } else {
    finish(stage, folder);
    counted_.insert(folder.id());
  }
  statistics_.add_stage(stage.name, stopwatch.seconds());
  return Layer(folder.path());
}

Layer Engine::run_once(const std::string& name, Fingerprint options,
                       const std::vector<Layer>& inputs, const std::function<Task()>& task) {
  return run({name, options, inputs, [&] { return std::vector{task()}; }});
}

void Engine::finish(const Stage& stage, const StageFolder& folder) {
  const std::optional<Role::Share>& share = role_.share;
  if (share && share->stage != folder.id()) throw Handover({folder.id()});
  if (monitor_.stop_requested()) throw Stopped();
  // Loaded now, the indexes count against the budget before any task is admitted.
  for (const Layer& input : stage.inputs) (void)input.entries();
  const std::vector<Task> tasks = stage.plan();
  folder.begin(tasks.size());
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

void Engine::count_reused(const Layer& layer) {
  const auto tasks = std::size_t(layer.total(tasks_total));
  if (counted_.insert(layer.id()).second) statistics_.tasks_reused += tasks;
}

void Engine::drop(std::initializer_list<Layer> layers) {
  if (!leads()) return;
  std::vector<StageFolder> folders;
  for (const Layer& layer : layers) {
    if (StageFolder(layer.folder()).drop()) folders.emplace_back(layer.folder());
  }
  if (folders.empty()) return;
  dropped_.insert(dropped_.end(), folders.begin(), folders.end());
  // Deleting gigabytes takes seconds, during which the next stages can run.
  dropping_ = std::async(std::launch::async, [folders, earlier = std::move(dropping_)]() mutable {
    if (earlier.valid()) earlier.get();
    for (const StageFolder& folder : folders) folder.remove_dropped();
  });
}

void Engine::finish_dropping() {
  if (!dropping_.valid()) return;
  const Stopwatch stopwatch;
  const int threads = std::min(resources_.threads, 8);
  // All go through the same files, and each file is deleted by whichever comes to it first.
  run_within_budget(std::vector<std::size_t>(threads), 0, threads, 0, [&](const RunningJob&) {
    for (const StageFolder& folder : dropped_) folder.remove_dropped();
  });
  dropped_.clear();
  dropping_.get();
  statistics_.shared_seconds += stopwatch.seconds();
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
  // One task's overhead is set aside for the seal.
  const std::uint64_t available =
      std::max(memory_for_tasks(2 * ample), task_overhead) - task_overhead;
  if (*largest + thread_overhead > available) {
    const std::uint64_t needed = resources_.memory_bytes - available + *largest + thread_overhead;
    throw UsageError(
        fmt::format("the memory budget is too small for a task of stage {}", progress.stage),
        fmt::format("give --memory {}M or more, or a smaller --brick", needed / mebibyte + 8));
  }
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
    if (const auto origin = tasks[missing[job]].origin)
      output.tally(origin_total, as_total(*origin));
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
