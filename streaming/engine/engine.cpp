#include "streaming/engine/engine.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "src/base/stopwatch.hpp"
#include "streaming/engine/reuse.hpp"
#include "streaming/engine/shift.hpp"
#include "streaming/engine/task_runner.hpp"

namespace ashlar {
namespace {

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
      foreign_bytes_(std::max(resident_bytes(), own_bytes) - own_bytes),
      durability_(store_, !role_.share && role_.crew == nullptr) {
  tune_allocator();
}

AnyLayer Engine::run_any(const Stage& stage, const std::function<std::vector<Task>()>& plan) {
  const Stopwatch stopwatch;
  const StageFolder folder(store_.stage(stage_id(stage)).path(), durability_.sync());
  AnyLayer layer(folder.path(), stage.lattice, leads() ? dropper_.hold(folder) : nullptr);
  if (stage.kept) layer.keep();
  durability_.before_dropping();
  dropper_.drop_released(folder.sync());
  stage_name_ = stage.name;
  if (folder.sealed()) {
    count_reused(layer);
  } else if (follows()) {
    follow(stage, plan, folder);
  } else {
    finish(stage, plan, folder);
    counted_.insert(folder.id());
    durability_.note_sealed(folder);
  }
  statistics_.add_stage(stage.name, stopwatch.seconds());
  return layer;
}

std::vector<Task> Engine::plan_stage(const Stage& stage,
                                     const std::function<std::vector<Task>()>& plan) const {
  if (monitor_.stop_requested()) throw Stopped();
  if (role_.crew != nullptr) role_.crew->require_standing();
  // Opened now, the indexes count against the budget before any task is admitted.
  for (const AnyLayer& input : stage.inputs) {
    charge(IndexTable::most_cached_bytes);
    (void)input.entries();
  }
  return plan();
}

void Engine::finish(const Stage& stage, const std::function<std::vector<Task>()>& plan,
                    const StageFolder& folder) {
  const std::optional<Role::Share>& share = role_.share;
  if (share && share->stage != folder.id()) throw Handover({folder.id()});
  StageTimes times{.id = folder.id(), .before = since_stage_.seconds()};
  for (const AnyLayer& input : stage.inputs) times.inputs.push_back(input.id());
  const std::vector<Task> tasks = plan_stage(stage, plan);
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
  times.plan = since_stage_.seconds() - times.before;
  Seal seal(folder);
  Shift shift{folder, tasks, progress, leads() ? &seal : nullptr, std::move(times)};
  shift.on_done_up_to = stage.on_done_up_to;
  run_missing(shift, missing);
  statistics_.tasks_run += missing.size();
  if (share) throw Handover({folder.id(), tasks.size()});

  const Stopwatch gathering;
  if (tasks.size() > 1) seal.take_up_to(tasks.size());
  shift.times.gathering += gathering.seconds();
  const Stopwatch sealing;
  if (role_.crew != nullptr) role_.crew->require_standing();
  seal.commit(tasks.size());
  shift.times.seal = sealing.seconds();
  statistics_.commit_seconds += shift.commit_seconds + gathering.seconds();
  statistics_.task_seconds += shift.task_seconds + gathering.seconds();
  shift.times.append_to(timings_);
  since_stage_ = {};
}

void Engine::follow(const Stage& stage, const std::function<std::vector<Task>()>& plan,
                    const StageFolder& folder) {
  Crew& crew = *role_.crew;
  while (true) {
    const Crew::Offer offer = crew.await_offer();
    refresh_folder(folder.path().parent_path());
    refresh_folder(folder.path());
    if (folder.sealed()) return;
    // The leader has gone back to mend something, or has found results that this worker passed by.
    if (offer.stage != folder.id()) throw Handover({folder.id()});
    crew.taken = offer.mark;
    const std::vector<Task> tasks = plan_stage(stage, plan);
    if (same_split(folder, tasks)) {
      Shift shift{folder, tasks, {stage.name, 0, tasks.size(), 0, {}}};
      run_with_crew(shift);
    }
    crew.served = offer.mark;
  }
}

void Engine::run_chores(const Stage& stage, const std::function<void()>& prepare,
                        const std::vector<Task>& tasks) {
  // What was done for an earlier leader may have gone into a file that is no more.
  const int term = role_.crew != nullptr ? role_.crew->last_term().value_or(Claim{}).round : 0;
  const StageFolder folder(
      store_.stage(stage_id({stage.name, Fingerprint::of(stage.options, term)})).path(),
      durability_.sync());
  stage_name_ = stage.name;
  const auto plan = [&] { return tasks; };
  if (follows()) follow(stage, plan, folder);
  if (!leads()) throw Handover({folder.id()});
  const Stopwatch stopwatch;
  for (const StageFolder& other : store_.stages()) {
    if (other.name() == stage.name) other.remove();
  }
  prepare();
  folder.begin(tasks.size(), split_of(tasks));
  std::vector<std::size_t> all(tasks.size());
  std::iota(all.begin(), all.end(), 0);
  Shift shift{folder,
              tasks,
              {stage.name, 0, tasks.size(), 0, {}},
              nullptr,
              {.id = folder.id(), .before = since_stage_.seconds()}};
  run_missing(shift, all);
  if (role_.crew != nullptr) role_.crew->require_standing();
  folder.remove();
  statistics_.add_stage(stage.name, stopwatch.seconds());
  shift.times.append_to(timings_);
  since_stage_ = {};
}

void Engine::count_reused(const AnyLayer& layer) {
  if (counted_.insert(layer.id()).second) statistics_.tasks_reused += layer.tasks();
}

void Engine::finish_dropping(bool run_ends) {
  const Stopwatch stopwatch;
  durability_.before_dropping();
  dropper_.finish(std::min(resources_.threads, 8), durability_.sync(), run_ends);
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

}  // namespace ashlar
