// The engine's running of a stage's tasks: on this process's threads, and among a crew.
#include "streaming/engine/shift.hpp"

#include <algorithm>

#include "streaming/engine/budget.hpp"
#include "streaming/engine/reuse.hpp"

namespace ashlar {
namespace {

/// Holds the neighbourhoods of a few dozen bricks.
constexpr std::size_t cache_bytes_per_thread = 12 * mebibyte;
/// How often a long task asks whether another worker has finished it.
constexpr double seconds_between_glances = 1;

struct Overtaken : std::exception {};

}  // namespace

void Engine::run_missing(Shift& shift, const std::vector<std::size_t>& missing) {
  if (missing.empty()) return;
  // From here on a task is done if its last shard is there, which one that lost a checkpoint is
  // not.
  for (const std::size_t task : missing) std::filesystem::remove(shift.folder.task_shard(task));
  shift.times.tasks.resize(shift.tasks.size());
  monitor_.progress(shift.progress);
  if (role_.crew != nullptr && missing.size() > std::size_t(resources_.threads)) {
    role_.crew->offer(shift.folder.id(), missing.size());
    run_with_crew(shift);
    role_.crew->withdraw_offer();
  } else {
    run_tasks(shift, missing);
  }
  if (missing.size() > 1) statistics_.shared_seconds += shift.stopwatch.seconds();
}

void Engine::run_with_crew(Shift& shift) {
  SharedStage shared(*role_.crew, shift.folder, shift.tasks.size());
  shift.shared = &shared;
  shift.times.tasks.resize(shift.tasks.size());
  for (Stopwatch waited;;) {
    const std::vector<std::size_t> candidates = shared.candidates();
    if (leads() && shared.count_done() > shift.progress.done) {
      shift.progress.done = shared.count_done() - 1;
      shift.progress.advance(shift.stopwatch.seconds(), shift.reused);
      monitor_.progress(shift.progress);
    }
    if (shared.finished()) break;
    if (candidates.empty()) {
      extend_seal(shift);
      role_.crew->pause(waited.seconds());
      if (follows() &&
          role_.crew->current_offer().value_or(Crew::Offer{}).stage != shift.folder.id())
        break;
    } else {
      run_tasks(shift, candidates);
      waited = {};
    }
  }
  shift.shared = nullptr;
}

void Engine::extend_seal(Shift& shift) const {
  const std::unique_lock alone(shift.sealing, std::try_to_lock);
  if (!alone || shift.seal == nullptr) return;
  const Stopwatch stopwatch;
  // The last is left, since a lone shard is its own seal.
  for (std::size_t next = shift.seal->taken();
       next + 1 < shift.tasks.size() && std::filesystem::exists(shift.folder.task_shard(next));)
    shift.seal->take_up_to(++next);
  shift.times.gathering += stopwatch.seconds();
  constexpr std::size_t tellings = 16;
  if (!shift.on_done_up_to ||
      shift.seal->taken() <= shift.told_up_to + shift.tasks.size() / tellings)
    return;
  shift.folder.make_durable();
  shift.on_done_up_to(shift.told_up_to = shift.seal->taken());
}

void Engine::run_task(Shift& shift, std::size_t number, const RunningJob& running) {
  Stopwatch since_glance;
  const auto stop_point = [&] {
    if (running.another_failed || monitor_.stop_requested()) throw Stopped();
    if (shift.shared == nullptr || since_glance.seconds() < seconds_between_glances) return;
    since_glance = {};
    role_.crew->require_standing();
    if (shift.shared->overtaken(number)) throw Overtaken();
  };
  stop_point();
  if (shift.shared != nullptr && !shift.shared->claim(number)) return;
  const Stopwatch working;
  TaskOutput output(shift.folder, number, stop_point);
  const RecordCache::Use use(shift.cache);
  shift.tasks[number].run(output);
  note_origin(shift.tasks[number], output);
  const Stopwatch committing;
  output.close();
  const double own_seconds = working.seconds();
  extend_seal(shift);
  const double commit_seconds = committing.seconds();
  (void)memory_for_tasks(shift.ample_bytes);
  const double task_seconds = working.seconds();
  running.step_aside();
  const Stopwatch waiting;
  // To replace a shard would leave its readers on other nodes with a stale handle.
  if (shift.shared != nullptr && shift.shared->overtaken(number)) return;
  output.commit();
  if (shift.shared != nullptr) shift.shared->note_run(working.seconds());
  // Where another thread takes over, the wait costs the run nothing.
  const double wait = shift.has_spare_threads ? 0 : waiting.seconds();

  const std::lock_guard lock(shift.counting);
  if (role_.tasks_run != nullptr) ++*role_.tasks_run;
  shift.commit_seconds += commit_seconds + wait;
  shift.task_seconds += task_seconds + wait;
  shift.times.tasks[number] = float(own_seconds + wait);
  if (shift.progress.done == shift.progress.total) return;
  shift.progress.advance(shift.stopwatch.seconds(), shift.reused);
  monitor_.progress(shift.progress);
}

void Engine::run_tasks(Shift& shift, const std::vector<std::size_t>& numbers) {
  std::vector<std::size_t> memory(numbers.size());
  for (std::size_t i = 0; i < numbers.size(); ++i)
    memory[i] = shift.tasks[numbers[i]].memory_bytes + task_overhead;
  const auto [smallest, largest] = std::minmax_element(memory.begin(), memory.end());
  const std::uint64_t ample = shift.ample_bytes =
      (*largest + thread_overhead) * std::min<std::uint64_t>(resources_.threads, numbers.size());
  const bool several = shift.tasks.size() > 1;
  require(stage_bytes(*largest - task_overhead, several), "a task",
          stores_points_ ? "" : ", or a smaller --brick");
  const std::uint64_t sealing = several ? seal_bytes : 0;
  // The largest fits, as was just found, whatever a page more or less makes of the new measure.
  const std::uint64_t available =
      std::max(*largest + thread_overhead,
               std::max(memory_for_tasks(2 * ample), sealing) - sealing + busy_thread_credit);
  const std::uint64_t threads = std::min(
      {std::uint64_t(resources_.threads), std::uint64_t(numbers.size()),
       available / (*smallest + thread_overhead), (available - *largest) / thread_overhead});
  const std::uint64_t spare = shift.folder.sync() == Sync::before_naming &&
                                      numbers.size() > threads &&
                                      available > ample + (threads + 3) / 4 * thread_overhead
                                  ? (threads + 3) / 4
                                  : 0;
  shift.has_spare_threads = spare > 0;
  most_threads_ = std::max(most_threads_, int(threads + spare));
  const std::uint64_t for_tasks = available - (threads + spare) * thread_overhead;
  // Only from what no task could use.
  const std::uint64_t cache_bytes = std::min(
      threads * cache_bytes_per_thread, (for_tasks - std::min(for_tasks, threads * *largest)) / 2);
  RecordCache cache(cache_bytes);
  shift.cache = &cache;
  run_within_budget(memory, for_tasks - cache_bytes, int(threads), int(spare),
                    [&](const RunningJob& running) {
                      try {
                        run_task(shift, numbers[running.number], running);
                      } catch (const Overtaken&) {
                        // The other worker's result stands.
                      }
                    });
}

}  // namespace ashlar
