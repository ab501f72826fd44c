#include "streaming/cluster/maintenance.hpp"

#include <fmt/core.h>

#include <set>
#include <thread>

#include "src/base/stopwatch.hpp"
#include "streaming/cluster/job_script.hpp"
#include "streaming/cluster/submit.hpp"
#include "streaming/model/options.hpp"
#include "streaming/upkeep/lease.hpp"
#include "streaming/upkeep/outcome.hpp"
#include "streaming/upkeep/repair.hpp"
#include "streaming/upkeep/store_notes.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

Json stage_status(const StageFolder& stage) {
  std::string state = "open";
  std::size_t done = stage.count_task_shards();
  std::size_t tasks = stage.planned_tasks().value_or(done);
  try {
    if (stage.sealed()) {
      const StoredLayer layer(stage.path());
      done = tasks = layer.tasks();
      state = layer.dropped() ? "dropped" : "done";
    }
  } catch (const DamagedShard&) {
    state = "damaged";
  }
  return {{"name", stage.name()}, {"id", stage.id()}, {"state", state},
          {"done", done},         {"tasks", tasks},   {"bytes", stage.bytes()}};
}

Json stages_by_age(const Store& store) {
  std::multimap<fs::file_time_type, StageFolder> by_age;
  std::error_code gone;
  for (const StageFolder& stage : store.stages())
    by_age.emplace(fs::last_write_time(stage.path(), gone), stage);
  Json stages = Json::array();
  for (const auto& [time, stage] : by_age) stages.push_back(stage_status(stage));
  return stages;
}

Json notes_of(const Store& store, const std::string& prefix) {
  Json notes = Json::array();
  for (const std::string& name : store.notes(prefix)) notes.push_back(read_json_note(store, name));
  return notes;
}

/// The shards that are there, and those that the seal says should be.
std::set<fs::path> expected_shards(const StageFolder& stage) {
  const std::vector<fs::path> present = stage.shards();
  std::set<fs::path> shards(present.begin(), present.end());
  try {
    if (!stage.sealed()) return shards;
    for (const std::string& name : read_shard_links(stage.path() / seal_name))
      shards.insert(stage.path() / name);
  } catch (const DamagedShard&) {
    // The seal's own checksum will say so.
  }
  return shards;
}

Store open_job(const fs::path& path) {
  return Store::open(Store::is_store(path / collection_store_name) ? path / collection_store_name
                                                                   : path);
}

struct SlurmView {
  std::vector<std::string> jobs;
  std::set<std::string> comments;  ///< What jobs could not say in the store.
  std::string error;
};

SlurmView ask_slurm(const Store& store, bool for_comments) {
  SlurmView view;
  const slurm::Search search = slurm_jobs_of(store);
  try {
    for (const slurm::Listed& listed : slurm::find_jobs(search)) view.jobs.push_back(listed.job.id);
    if (!for_comments) return view;
    for (const slurm::Listed& listed : slurm::find_jobs(search, true)) {
      if (listed.comment.starts_with(comment_prefix))
        view.comments.insert(listed.comment.substr(std::string_view(comment_prefix).size()));
    }
  } catch (const slurm::NoAnswer& silence) {
    view.error = silence.what();
  }
  return view;
}

/// Why a run could not write there now; empty if it could.
std::string refusal_to_write(const Store& store) {
  try {
    File probe = File::scratch(store.path());
    probe.write_at(0, std::vector<std::byte>(64 << 10));
    probe.sync();
    return "";
  } catch (const IoError& error) {
    return "the store takes no writes: " + std::generic_category().message(error.code());
  }
}

}  // namespace

Json store_status(const fs::path& path) {
  const Store store = open_job(path);
  Json processes = Json::array();
  for (const LeaseHolder& holder : live_leases(store)) {
    processes.push_back({{"host", holder.host}, {"pid", holder.pid}, {"worker", holder.worker}});
  }
  Json failures = noted_failures(store);
  const bool fatal =
      std::ranges::any_of(failures, [](const Json& f) { return !f.value("passing", false); });
  const bool done = store.read_note("done").has_value();
  const SlurmView slurm = ask_slurm(store, !done && processes.empty());
  const std::string refusal = done || !processes.empty() ? "" : refusal_to_write(store);
  // The first that holds. A failure that may pass counts only once nobody is left to carry on.
  const std::array<std::pair<bool, const char*>, 8> states{
      {{fatal, "failed"},
       {done, "done"},
       {!processes.empty(), "running"},
       {store.read_note(cancelled_note).has_value(), "cancelled"},
       {!slurm.jobs.empty(), "queued"},
       {!slurm.error.empty(), "unknown"},
       {!failures.empty() || !slurm.comments.empty(), "failed"},
       {true, "interrupted"}}};
  const std::string state =
      std::ranges::find_if(states, [](auto one) { return one.first; })->second;
  for (const std::string& comment : slurm.comments)
    failures.push_back(
        {{"status", ExitStatus::io_failure}, {"message", comment}, {"passing", true}});
  Json status{{"state", state},
              {"points", read_json_note(store, "points").value("points", Json())},
              {"has_mesh", !noted_stage(store, "mesh").empty()},
              {"bytes", store.bytes()},
              {"processes", processes},
              {"slurm_jobs", slurm.jobs},
              {"slurm_error", slurm.error.empty() ? Json() : Json(slurm.error)},
              {"store_error", refusal.empty() ? Json() : Json(refusal)},
              {"failures", failures},
              {"damage", notes_of(store, "damage-")},
              {"stages", stages_by_age(store)}};
  for (const Json& set : notes_of(store, "set-")) {
    Json& count = status["sets"][set.value("state", "started")];
    count = count.is_null() ? 1 : count.get<int>() + 1;
  }
  return status;
}

Verification verify_store(const fs::path& path, Monitor& monitor) {
  const Store store = Store::open(path);
  // A run would delete shards under our hands. A store that cannot be written has no run.
  std::optional<Lease> lease;
  try {
    lease.emplace(path, Lease::Kind::exclusive, monitor);
  } catch (const IoError&) {
    monitor.note("the store cannot be written, so damage will not be noted in it");
  }
  std::set<fs::path> shards;
  for (const StageFolder& stage : store.stages()) {
    if (!stage.consumed()) shards.merge(expected_shards(stage));
  }
  for (const char* name : {"points", "mesh"}) {
    if (const std::string id = noted_stage(store, name); !id.empty())
      shards.insert(store.stage(id).path() / seal_name);
  }
  Verification result{shards.size(), {}};
  const Stopwatch stopwatch;
  Progress progress{"verify", 0, shards.size(), 0, {}};
  for (const fs::path& shard : shards) {
    if (monitor.stop_requested()) throw Stopped();
    try {
      verify_shard(shard);
    } catch (const DamagedShard& damage) {
      result.damage.push_back(fmt::format("{}: {}", shard.string(), damage.cause()));
      if (lease) note_damage(store, damage);
    }
    progress.advance(stopwatch.seconds(), 0);
    monitor.progress(progress);
  }
  return result;
}

std::string cancel_job(const fs::path& path, Monitor& monitor) {
  const Store store = open_job(path);
  const slurm::Search search = slurm_jobs_of(store);
  const std::size_t processes = live_leases(store).size();
  // First, so that a worker which escapes Slurm's signal, or is queued anew, stops by itself.
  try {
    if (!store.read_note("done")) store.write_note(cancelled_note, "{}");
  } catch (const IoError& error) {
    if (search.known.empty() && search.tokens.empty()) throw;
    monitor.warning(error.what());
  }
  std::vector<slurm::JobId> jobs;
  try {
    for (const slurm::Listed& listed : slurm::find_jobs(search)) jobs.push_back(listed.job);
  } catch (const slurm::NoAnswer&) {
    jobs = search.known;
  }
  try {
    slurm::cancel_jobs(jobs, false);
  } catch (const slurm::NoAnswer& silence) {
    throw slurm::NoAnswer(fmt::format(
        "{};\n  the workers stop by themselves, and those still queued will end as they start",
        silence.what()));
  }
  if (jobs.empty() && processes == 0) return "nothing was running";
  // A process notices within a second, and ends within five more.
  constexpr double patience_seconds = 10;
  const auto still_there = [&] {
    try {
      return !live_leases(store).empty() || !slurm::find_jobs(search).empty();
    } catch (const slurm::NoAnswer&) {
      return false;
    }
  };
  for (const Stopwatch waited; still_there();
       std::this_thread::sleep_for(std::chrono::milliseconds(500))) {
    if (waited.seconds() > patience_seconds || monitor.stop_requested())
      return "cancelled; some workers are still ending";
  }
  return "cancelled; the same command again goes on from here";
}

std::uint64_t clean_store(const fs::path& path, Monitor& monitor) {
  require_no_slurm_jobs(Store::open(path));
  const Lease lease(path, Lease::Kind::exclusive, monitor);
  const Store& store = lease.store();
  require_no_slurm_jobs(store);
  // Throws unless the points are known, for they may be all that is left of the scans.
  (void)read_points_note(store);
  const std::set<std::string> kept = noted_stages(store);
  const std::uint64_t before = store.bytes();
  for (const StageFolder& stage : store.stages()) {
    if (kept.contains(stage.id())) continue;
    // The totals of a finished stage stay, so that the same run again need not redo it.
    if (stage_status(stage)["state"] == "done" || stage_status(stage)["state"] == "dropped") {
      if (stage.drop()) stage.remove_dropped();
    } else {
      stage.remove();
    }
  }
  link_root(store);
  return before - std::min(before, store.bytes());
}

}  // namespace ashlar
