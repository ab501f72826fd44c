#include "streaming/cluster/distributed.hpp"

#include <fmt/core.h>

#include "streaming/cluster/job_note.hpp"
#include "streaming/options/validate.hpp"
#include "streaming/upkeep/lease.hpp"
#include "streaming/upkeep/outcome.hpp"
#include "streaming/upkeep/store_notes.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

std::optional<OpenStage> advance_collection(const Collection& collection, const Store& ledger) {
  const std::vector<Collection::Set>& sets = collection.sets();
  const auto missing = std::count_if(sets.begin(), sets.end(),
                                     [&](const auto& set) { return !collection.has_outcome(set); });
  const CollectionSummary summary = collection.write_summary();
  if (missing > 0) return OpenStage{sets_stage, sets.size(), std::size_t(missing)};
  require_success(summary);
  note_success(ledger);
  return std::nullopt;
}

/// A worker's failure that may pass ends the job only if a second round of workers gets no further.
void judge_passing_failures(const Store& store, const OpenStage& open) {
  const Json round{{"stage", open.id}, {"missing", open.missing}};
  for (const std::string& name : store.notes("failure-")) {
    Json note = read_json_note(store, name);
    if (note.value("round", Json()) == round) require_no_failure(store, true);
    if (note.contains("round")) {
      store.remove_note(name);
    } else {
      note["round"] = round;
      store.write_note(name, to_text(note));
    }
  }
}

void run_share(const WorkOptions& work, const Role::Share& share, std::size_t& tasks_run,
               Monitor& outer) {
  const Lease lease(work.store, Lease::Kind::worker, outer);
  const Store& store = lease.store();
  Cancellable monitor(store, outer);
  const PlannedJob planned = read_job_note(store, work.resources);
  const ReconstructOptions& options = planned.job.options;
  if (options.each) {
    const Collection collection(options, planned.sets, store);
    for (std::size_t i = share.number; i < planned.sets.size(); i += share.count) {
      if (!collection.has_outcome(planned.sets[i])) collection.run(planned.sets[i], monitor);
    }
    return;
  }
  if (store.stage(share.stage).sealed()) return;
  monitor.note(describe_resources(options.resources));
  Engine engine(store, options.resources, monitor, {.share = share, .tasks_run = &tasks_run});
  try {
    run_job(engine, planned.job);
  } catch (const Handover&) {
    // That is how a share ends.
  }
}

Store open_for_share(const WorkOptions& work, const std::string& stage) {
  Store store = Store::open(work.store);
  const bool known = read_job_note(store, work.resources).job.options.each
                         ? stage == sets_stage
                         : stage != sets_stage && fs::exists(store.stage(stage).path());
  if (!known) {
    throw UsageError(fmt::format("this job has no stage '{}'", stage),
                     "give --stage the name that `ashlar work --advance` printed");
  }
  return store;
}

}  // namespace

fs::path plan_job(const ReconstructOptions& options, Monitor& monitor) {
  validate(options);
  const PlannedJob planned = options.each
                                 ? PlannedJob{{options, {}}, Collection::find_sets(options)}
                                 : PlannedJob{Job::from(options), {}};
  const Lease lease(store_path(options), Lease::Kind::creating, monitor);
  if (options.each) Collection(options, planned.sets, lease.store()).forget_stale(monitor);
  clear_outcome(lease.store());
  write_job_note(lease.store(), planned);
  return fs::absolute(lease.store().path());
}

std::optional<OpenStage> advance_job(const WorkOptions& work, bool run_small, Monitor& monitor) {
  std::optional<Lease> lease;
  retrying(is_passing, monitor,
           [&] { lease.emplace(work.store, Lease::Kind::exclusive, monitor); });
  const Store& store = lease->store();
  Cancellable cancellable(store, monitor);
  if (cancellable.stop_requested()) throw Stopped();
  require_no_failure(store, false);
  std::optional<OpenStage> open;
  std::size_t tasks_run = 0;
  const auto advance = [&] {
    const PlannedJob planned = read_job_note(store, work.resources);
    const Resources resources = planned.job.options.resources;
    if (planned.job.options.each) {
      open = advance_collection({planned.job.options, planned.sets, store}, store);
      return;
    }
    if (run_small) monitor.note(describe_resources(resources));
    Engine engine(store, resources, cancellable,
                  {.most_own_tasks = std::size_t(run_small ? resolve(resources).threads : 0),
                   .tasks_run = &tasks_run});
    try {
      monitor.note(report_summary(run_job(engine, planned.job)));
    } catch (const Handover& handover) {
      open = handover.stage;
    }
  };
  noting_failure(store, {work.log, true},
                 [&] { retrying(is_passing, monitor, advance, [&] { return tasks_run; }); });
  if (open) judge_passing_failures(store, *open);
  return open;
}

void work_on_share(const WorkOptions& work, const Role::Share& share, Monitor& monitor) {
  if (share.number >= share.count) {
    throw UsageError(fmt::format("there is no share {} of {}", share.number, share.count),
                     "number the shares from 0");
  }
  std::optional<Store> store;
  retrying(is_passing, monitor, [&] { store = open_for_share(work, share.stage); });
  std::size_t tasks_run = 0;
  noting_failure(*store, {work.log, true}, [&] {
    retrying(
        is_passing, monitor, [&] { run_share(work, share, tasks_run, monitor); },
        [&] { return tasks_run; });
  });
}

}  // namespace ashlar
