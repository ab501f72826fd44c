#include "streaming/cluster/distributed.hpp"

#include <fmt/core.h>

#include "streaming/run/collection.hpp"
#include "streaming/run/estimate.hpp"
#include "streaming/run/job.hpp"
#include "streaming/run/lease.hpp"
#include "streaming/run/settings.hpp"
#include "streaming/run/store_notes.hpp"
#include "streaming/run/validate.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

struct PlannedJob {
  Job job;
  std::vector<Collection::Set> sets;
};

void write_job_note(const Store& store, const PlannedJob& planned) {
  const ReconstructOptions& options = planned.job.options;
  // Workers start in other folders.
  const auto absolute = [](const fs::path& path) {
    return path_to_json(path.empty() ? path : fs::absolute(path));
  };
  Json sets = Json::array();
  for (const Collection::Set& set : planned.sets)
    sets.push_back({{"name", path_to_json(set.name)}, {"input", path_to_json(set.input)}});
  store.write_note(
      "job", to_text({{"output", absolute(options.output)},
                      {"store", absolute(reads_store(options) && !options.each ? store.path()
                                                                               : options.store)},
                      {"report", absolute(options.report)},
                      {"settings", settings_to_json(options)},
                      {"threads", options.resources.threads},
                      {"memory_bytes", options.resources.memory_bytes},
                      {"skipped", planned.job.skipped},
                      {"scans", scans_to_json(planned.job.scans)},
                      {"sets", sets}}));
}

PlannedJob read_job_note(const Store& store, Resources own) {
  const Json note = read_json_note(store, "job");
  try {
    PlannedJob planned;
    planned.job.scans = scans_from_json(note.at("scans"));
    note.at("skipped").get_to(planned.job.skipped);
    ReconstructOptions& options = planned.job.options;
    options.output = path_from_json(note.at("output"));
    options.store = path_from_json(note.at("store"));
    options.report = path_from_json(note.at("report"));
    settings_from_json(note.at("settings"), options);
    options.resources = own;
    options.each = !note.at("sets").empty();
    if (own.threads == 0) options.resources.threads = note.at("threads");
    if (own.memory_bytes == 0) options.resources.memory_bytes = note.at("memory_bytes");
    for (const Json& set : note.at("sets"))
      planned.sets.push_back({path_from_json(set.at("name")), path_from_json(set.at("input"))});
    return planned;
  } catch (const Json::exception&) {
    throw InputError(store.path(), "the store holds no job",
                     "run `ashlar submit` first, with --plan-only for a scheduler of your own");
  }
}

void require_no_failure(const Store& store) {
  for (const std::string& name : store.notes("failure-")) {
    const Json note = read_json_note(store, name);
    throw Error(ExitStatus(note.value("status", 1)), note.value("message", "a worker failed"));
  }
}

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

}  // namespace

fs::path plan_job(const ReconstructOptions& options, Monitor& monitor) {
  validate(options);
  const PlannedJob planned = options.each
                                 ? PlannedJob{{options, {}}, Collection::find_sets(options)}
                                 : PlannedJob{Job::from(options), {}};
  const Lease lease(store_path(options), Lease::Kind::creating, monitor);
  if (options.each) Collection(options, planned.sets, lease.store()).forget_stale();
  clear_outcome(lease.store());
  write_job_note(lease.store(), planned);
  return fs::absolute(lease.store().path());
}

std::optional<OpenStage> advance_job(const WorkOptions& work, bool run_small, Monitor& monitor) {
  const Lease lease(work.store, Lease::Kind::exclusive, monitor);
  const Store& store = lease.store();
  require_no_failure(store);
  const PlannedJob planned = read_job_note(store, work.resources);
  const Resources resources = planned.job.options.resources;
  std::optional<OpenStage> open;
  noting_failure(store, work.log, [&] {
    if (planned.job.options.each) {
      open = advance_collection({planned.job.options, planned.sets, store}, store);
      return;
    }
    if (run_small) monitor.note(describe_resources(resources));
    Engine engine(store, resources, monitor,
                  {.most_own_tasks = std::size_t(run_small ? resolve(resources).threads : 0)});
    try {
      monitor.note(report_summary(run_job(engine, planned.job)));
    } catch (const Handover& handover) {
      open = handover.stage;
    }
  });
  return open;
}

void work_on_share(const WorkOptions& work, const Role::Share& share, Monitor& monitor) {
  if (share.number >= share.count) {
    throw UsageError(fmt::format("there is no share {} of {}", share.number, share.count),
                     "number the shares from 0");
  }
  const Lease lease(work.store, Lease::Kind::worker, monitor);
  const Store& store = lease.store();
  const PlannedJob planned = read_job_note(store, work.resources);
  const ReconstructOptions& options = planned.job.options;
  const bool known = options.each
                         ? share.stage == sets_stage
                         : share.stage != sets_stage && fs::exists(store.stage(share.stage).path());
  if (!known) {
    throw UsageError(fmt::format("this job has no stage '{}'", share.stage),
                     "give --stage the name that `ashlar work --advance` printed");
  }
  noting_failure(store, work.log, [&] {
    if (options.each) {
      const Collection collection(options, planned.sets, store);
      for (std::size_t i = share.number; i < planned.sets.size(); i += share.count) {
        if (!collection.has_outcome(planned.sets[i])) collection.run(planned.sets[i], monitor);
      }
      return;
    }
    if (store.stage(share.stage).sealed()) return;
    monitor.note(describe_resources(options.resources));
    Engine engine(store, options.resources, monitor, {.share = share});
    try {
      run_job(engine, planned.job);
    } catch (const Handover&) {
      // That is how a share ends.
    }
  });
}

}  // namespace ashlar
