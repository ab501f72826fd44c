#include "streaming/engine/engine.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "src/base/stopwatch.hpp"
#include "streaming/engine/budget.hpp"
#include "streaming/engine/reuse.hpp"
#include "streaming/engine/stage_run.hpp"
#include "streaming/engine/task_runner.hpp"

namespace ashlar {
namespace {

/// What this program and its libraries take before any work.
constexpr std::uint64_t own_bytes = 24 * mebibyte;

/// What a program that embeds the library already holds is not ours to budget. What it has freed
/// would later be taken for ours, once that is given back.
std::uint64_t measure_foreign_bytes() {
  release_free_memory();
  return std::max(resident_bytes(), own_bytes) - own_bytes;
}

/// Its plan takes longer than the others need to hear of it, so they make theirs at the same time.
bool follows_large_stage(const Stage& stage) {
  constexpr std::size_t many_tasks = 16;
  return std::ranges::any_of(stage.inputs,
                             [](const AnyLayer& input) { return input.tasks() >= many_tasks; });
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
      foreign_bytes_(measure_foreign_bytes()),
      durability_(store_, !role_.share && role_.crew == nullptr) {
  tune_allocator();
}

void Engine::enter(const Stage& stage) {
  stage_name_ = stage.name;
  inputs_.clear();
  stores_points_ = stage.lasting;
  packs_ = stage.packed && !(temporary_ && points_ < least_packed_points);
}

void Engine::sync_before_dropping() {
  const Stopwatch stopwatch;
  durability_.before_dropping();
  syncing_seconds_ += stopwatch.seconds();
}

StageTimes Engine::begin_times(const StageFolder& folder) {
  const double syncing = std::exchange(syncing_seconds_, 0);
  return {.id = folder.id(), .before = since_stage_.seconds() - syncing, .syncing = syncing};
}

AnyLayer Engine::run_any(const Stage& stage, const std::function<std::vector<Task>()>& plan) {
  const Stopwatch stopwatch;
  const StageFolder folder(store_.stage(stage_id(stage)).path(), durability_.sync());
  AnyLayer layer(folder.path(), stage.lattice, leads() ? dropper_.hold(folder) : nullptr);
  if (stage.kept) layer.keep();
  sync_before_dropping();
  dropper_.drop_released(folder.sync());
  enter(stage);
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
                                     const std::function<std::vector<Task>()>& plan) {
  if (monitor_.stop_requested()) throw Stopped();
  if (role_.crew != nullptr) role_.crew->require_standing();
  inputs_.clear();
  for (const AnyLayer& input : stage.inputs) {
    charge(IndexTable::most_cached_bytes);
    (void)input.entries();
    inputs_.push_back(input);
  }
  load_indexes();
  return plan();
}

void Engine::finish(const Stage& stage, const std::function<std::vector<Task>()>& plan,
                    const StageFolder& folder) {
  const std::optional<Role::Share>& share = role_.share;
  if (share && share->stage != folder.id()) throw Handover({folder.id()});
  StageTimes times = begin_times(folder);
  for (const AnyLayer& input : stage.inputs) times.inputs.push_back(input.id());
  times.announced = follows_large_stage(stage);
  const bool gives_notice = times.announced && role_.crew != nullptr;
  if (gives_notice) role_.crew->give_notice(folder.id());
  const std::vector<Task> tasks = plan_stage(stage, plan);
  if (gives_notice) role_.crew->withdraw_offer();
  if (!same_split(folder, tasks)) {
    if (share) throw Handover({folder.id()});
    folder.start_over();
  }
  folder.begin(tasks.size(), split_of(tasks));
  if (leads()) adopt_results(store_, folder, tasks);
  Progress progress{stage.name, 0, 0, 0, {}};
  std::vector<std::size_t> missing;
  const bool resumed = folder.count_task_shards() > 0;
  for (std::size_t task = share ? share->number : 0; task < tasks.size();
       task += share ? share->count : 1) {
    ++progress.total;
    if (!resumed || !folder.task_done(task)) missing.push_back(task);
  }
  if (missing.size() > role_.most_own_tasks)
    throw Handover({folder.id(), tasks.size(), missing.size()});
  // From here on a task is done if its last shard is there, which one that lost a checkpoint is
  // not.
  if (resumed) {
    for (const std::size_t task : missing) std::filesystem::remove(folder.task_shard(task));
  }
  progress.done = progress.total - missing.size();
  statistics_.tasks_reused += progress.done;
  times.plan = since_stage_.seconds() - times.before - times.syncing;
  Seal seal(folder);
  StageRun stage_run{folder, tasks, progress, leads() ? &seal : nullptr, std::move(times)};
  stage_run.on_done_up_to = stage.on_done_up_to;
  run_missing(stage_run, missing);
  statistics_.tasks_run += missing.size();
  if (share) throw Handover({folder.id(), tasks.size()});

  const Stopwatch gathering;
  if (tasks.size() > 1) seal.take_up_to(tasks.size());
  stage_run.times.gathering += gathering.seconds();
  const Stopwatch sealing;
  if (role_.crew != nullptr) role_.crew->require_standing();
  dropper_.tidy(folder, seal.commit(tasks.size()), tasks.size());
  stage_run.times.seal = sealing.seconds();
  statistics_.commit_seconds += stage_run.commit_seconds + gathering.seconds();
  statistics_.task_seconds += stage_run.task_seconds + gathering.seconds();
  stage_run.times.append_to(timings_);
  since_stage_ = {};
}

void Engine::follow(const Stage& stage, const std::function<std::vector<Task>()>& plan,
                    const StageFolder& folder) {
  Crew& crew = *role_.crew;
  for (std::optional<std::vector<Task>> tasks;;) {
    const Crew::Offer offer = crew.await_offer();
    refresh_folder(folder.path().parent_path());
    refresh_folder(folder.path());
    if (folder.sealed()) return;
    // The leader has gone back to mend something, or has found results that this worker passed by.
    if (offer.stage != folder.id()) throw Handover({folder.id()});
    if (!offer.is_notice) crew.taken = offer.mark;
    if (!tasks) tasks = plan_stage(stage, plan);
    if (!offer.is_notice) {
      if (same_split(folder, *tasks)) {
        StageRun stage_run{folder, *tasks, {stage.name, 0, tasks->size(), 0, {}}};
        run_with_crew(stage_run);
      }
      tasks.reset();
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
  enter(stage);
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
  StageRun stage_run{
      folder, tasks, {stage.name, 0, tasks.size(), 0, {}}, nullptr, begin_times(folder)};
  run_missing(stage_run, all);
  if (role_.crew != nullptr) role_.crew->require_standing();
  folder.remove();
  statistics_.add_stage(stage.name, stopwatch.seconds());
  stage_run.times.append_to(timings_);
  since_stage_ = {};
}

bool Engine::has_finished(const Stage& stage) const {
  return store_.stage(stage_id(stage)).sealed();
}

void Engine::count_reused(const AnyLayer& layer) {
  if (counted_.insert(layer.id()).second) statistics_.tasks_reused += layer.tasks();
}

void Engine::finish_dropping(bool run_ends) {
  const Stopwatch stopwatch;
  sync_before_dropping();
  dropper_.finish(std::min(resources_.threads, 8), durability_.sync(), run_ends);
  statistics_.shared_seconds += stopwatch.seconds();
}

void Engine::charge(std::uint64_t bytes) const {
  require(bytes, "the plan", ", or a larger --brick or --voxel");
}

void Engine::require(std::uint64_t bytes, std::string_view what, std::string_view remedy) const {
  const std::uint64_t standing =
      listed_bytes_ + (stores_points_ ? standing_bytes_at_first : standing_bytes);
  const auto needed = [&] { return bytes + std::max(held_bytes(), standing); };
  if (needed() <= resources_.memory_bytes) return;
  IndexTable::forget_all_pages();
  load_indexes();
  release_free_memory_of_threads(most_threads_);
  const std::uint64_t least = needed();
  if (least <= resources_.memory_bytes) return;
  // A little more, since a later stage may hold more.
  constexpr std::uint64_t margin_mebibytes = 8;
  throw UsageError(
      fmt::format("the memory budget is too small for {} of stage {}", what, stage_name_),
      fmt::format("give --memory {}M or more{}", least / mebibyte + margin_mebibytes, remedy));
}

void Engine::load_indexes() const {
  for (const StoredLayer& input : inputs_) {
    const Entries entries = input.entries();
    const std::size_t cached =
        std::min(entries.size(), IndexTable::cached_pages * IndexTable::page_entries);
    for (std::size_t i = 0; i < cached; i += IndexTable::page_entries) (void)entries[i];
  }
}

std::uint64_t Engine::held_bytes() const {
  return std::max(resident_bytes(), foreign_bytes_) - foreign_bytes_;
}

std::uint64_t Engine::memory_for_tasks(std::uint64_t wanted) const {
  const auto unused = [&] {
    return resources_.memory_bytes - std::min(held_bytes(), resources_.memory_bytes);
  };
  if (const std::uint64_t bytes = unused(); bytes >= wanted) return bytes;
  release_free_memory();
  return unused();
}

}  // namespace ashlar
