// The engine's running of a stage's tasks: on this process's threads, and among a crew.
#include "streaming/engine/stage_run.hpp"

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

void Engine::run_missing(StageRun& stage_run, const std::vector<std::size_t>& missing) {
  if (missing.empty()) return;
  stage_run.times.tasks.resize(stage_run.tasks.size());
  monitor_.progress(stage_run.progress);
  if (role_.crew != nullptr && missing.size() > std::size_t(resources_.threads)) {
    role_.crew->offer(stage_run.folder.id(), missing.size());
    run_with_crew(stage_run);
    role_.crew->withdraw_offer();
  } else {
    run_tasks(stage_run, missing);
  }
  if (missing.size() > 1) statistics_.shared_seconds += stage_run.stopwatch.seconds();
}

void Engine::run_with_crew(StageRun& stage_run) {
  SharedStage shared(*role_.crew, stage_run.folder, stage_run.tasks.size());
  stage_run.shared = &shared;
  stage_run.times.tasks.resize(stage_run.tasks.size());
  for (Stopwatch waited;;) {
    const std::vector<std::size_t> candidates = shared.candidates();
    if (leads() && shared.count_done() > stage_run.progress.done) {
      stage_run.progress.done = shared.count_done() - 1;
      stage_run.progress.advance(stage_run.stopwatch.seconds(), stage_run.reused);
      monitor_.progress(stage_run.progress);
    }
    if (shared.finished()) break;
    if (candidates.empty()) {
      extend_seal(stage_run);
      role_.crew->pause(waited.seconds());
      if (follows() &&
          role_.crew->current_offer().value_or(Crew::Offer{}).stage != stage_run.folder.id())
        break;
    } else {
      run_tasks(stage_run, candidates);
      waited = {};
    }
  }
  stage_run.shared = nullptr;
}

void Engine::extend_seal(StageRun& stage_run) const {
  const std::unique_lock alone(stage_run.sealing, std::try_to_lock);
  if (!alone || stage_run.seal == nullptr) return;
  const Stopwatch stopwatch;
  // The last is left, since a lone shard is its own seal.
  for (std::size_t next = stage_run.seal->taken();
       next + 1 < stage_run.tasks.size() &&
       std::filesystem::exists(stage_run.folder.task_shard(next));)
    stage_run.seal->take_up_to(++next);
  stage_run.times.gathering += stopwatch.seconds();
  constexpr std::size_t tellings = 16;
  if (!stage_run.on_done_up_to ||
      stage_run.seal->taken() <= stage_run.told_up_to + stage_run.tasks.size() / tellings)
    return;
  stage_run.folder.make_durable();
  stage_run.on_done_up_to(stage_run.told_up_to = stage_run.seal->taken());
}

void Engine::run_task(StageRun& stage_run, std::size_t number, const RunningJob& running,
                      bool claimed) {
  Stopwatch since_glance;
  const auto stop_point = [&] {
    if (running.another_failed || monitor_.stop_requested()) throw Stopped();
    if (stage_run.shared == nullptr || since_glance.seconds() < seconds_between_glances) return;
    since_glance = {};
    role_.crew->require_standing();
    if (stage_run.shared->overtaken(number)) throw Overtaken();
  };
  stop_point();
  if (!claimed && stage_run.shared != nullptr && !stage_run.shared->claim(number)) return;
  double measuring_seconds = 0;
  if (const Task& task = stage_run.tasks[number]; task.measure && !claimed) {
    std::unique_lock alone(stage_run.measuring);
    const Stopwatch measuring;
    const std::size_t bytes = task.measure();
    measuring_seconds = measuring.seconds();
    if (bytes + task_overhead > stage_run.room) {
      stage_run.oversize[number] = bytes;
      return;
    }
    alone.unlock();
    running.resize(bytes + task_overhead);
  }
  const Stopwatch working;
  TaskOutput output(stage_run.folder, number, stop_point, packs_);
  const RecordCache::Use use(stage_run.cache);
  stage_run.tasks[number].run(output);
  note_origin(stage_run.tasks[number], output);
  const Stopwatch committing;
  output.close();
  const double own_seconds = measuring_seconds + working.seconds();
  extend_seal(stage_run);
  const double commit_seconds = committing.seconds();
  (void)memory_for_tasks(stage_run.ample_bytes);
  const double task_seconds = measuring_seconds + working.seconds();
  running.step_aside();
  const Stopwatch waiting;
  // To replace a shard would leave its readers on other nodes with a stale handle.
  if (stage_run.shared != nullptr && stage_run.shared->overtaken(number)) return;
  output.commit();
  if (stage_run.shared != nullptr) stage_run.shared->note_run(working.seconds());
  // Where another thread takes over, the wait costs the run nothing.
  const double wait = stage_run.has_spare_threads ? 0 : waiting.seconds();

  const std::lock_guard lock(stage_run.counting);
  if (role_.tasks_run != nullptr) ++*role_.tasks_run;
  stage_run.commit_seconds += commit_seconds + wait;
  stage_run.task_seconds += task_seconds + wait;
  stage_run.times.tasks[number] = float(own_seconds + wait);
  if (stage_run.progress.done == stage_run.progress.total) return;
  stage_run.progress.advance(stage_run.stopwatch.seconds(), stage_run.reused);
  monitor_.progress(stage_run.progress);
}

void Engine::run_tasks(StageRun& stage_run, const std::vector<std::size_t>& numbers) {
  std::vector<std::size_t> memory(numbers.size());
  for (std::size_t i = 0; i < numbers.size(); ++i)
    memory[i] = stage_run.tasks[numbers[i]].memory_bytes;
  admit_tasks(stage_run, numbers, std::move(memory), false);
  std::vector<std::size_t> left, needed;
  for (const auto& [number, bytes] : std::exchange(stage_run.oversize, {})) {
    left.push_back(number);
    needed.push_back(bytes);
  }
  if (!left.empty()) admit_tasks(stage_run, left, std::move(needed), true);
}

void Engine::admit_tasks(StageRun& stage_run, const std::vector<std::size_t>& numbers,
                         std::vector<std::size_t> memory, bool claimed) {
  for (std::size_t& bytes : memory) bytes += task_overhead;
  const auto [smallest, largest] = std::minmax_element(memory.begin(), memory.end());
  const std::uint64_t ample = stage_run.ample_bytes =
      (*largest + thread_overhead) * std::min<std::uint64_t>(resources_.threads, numbers.size());
  const bool several = stage_run.tasks.size() > 1;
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
  const std::uint64_t spare = stage_run.folder.sync() == Sync::before_naming &&
                                      numbers.size() > threads &&
                                      available > ample + (threads + 3) / 4 * thread_overhead
                                  ? (threads + 3) / 4
                                  : 0;
  stage_run.has_spare_threads = spare > 0;
  most_threads_ = std::max(most_threads_, int(threads + spare));
  const std::uint64_t for_tasks = available - (threads + spare) * thread_overhead;
  // Only from what no task could use.
  const std::uint64_t cache_bytes = std::min(
      threads * cache_bytes_per_thread, (for_tasks - std::min(for_tasks, threads * *largest)) / 2);
  RecordCache cache(cache_bytes);
  stage_run.cache = &cache;
  stage_run.room = for_tasks - cache_bytes;
  run_within_budget(memory, stage_run.room, int(threads), int(spare),
                    [&](const RunningJob& running) {
                      try {
                        run_task(stage_run, numbers[running.number], running, claimed);
                      } catch (const Overtaken&) {
                        // The other worker's result stands.
                      }
                    });
}

}  // namespace ashlar
