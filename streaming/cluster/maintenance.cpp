#include "streaming/cluster/maintenance.hpp"

#include <fmt/core.h>

#include <set>

#include "src/base/stopwatch.hpp"
#include "streaming/cluster/submit.hpp"
#include "streaming/model/options.hpp"
#include "streaming/run/lease.hpp"
#include "streaming/run/repair.hpp"
#include "streaming/run/store_notes.hpp"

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

}  // namespace

Json store_status(const fs::path& path) {
  const Store store = Store::open(
      Store::is_store(path / collection_store_name) ? path / collection_store_name : path);
  Json processes = Json::array();
  for (const LeaseHolder& holder : live_leases(store)) {
    processes.push_back({{"host", holder.host}, {"pid", holder.pid}, {"worker", holder.worker}});
  }
  const std::vector<std::string> queued = queued_slurm_jobs(store);
  const Json failures = notes_of(store, "failure-");
  std::string state = "interrupted";
  if (!failures.empty()) {
    state = "failed";
  } else if (store.read_note("done")) {
    state = "done";
  } else if (!processes.empty()) {
    state = "running";
  } else if (!queued.empty()) {
    state = "queued";
  }
  Json status{{"state", state},
              {"points", read_json_note(store, "points").value("points", Json())},
              {"has_mesh", !noted_stage(store, "mesh").empty()},
              {"bytes", store.bytes()},
              {"processes", processes},
              {"slurm_jobs", queued},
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
  for (const StageFolder& stage : store.stages()) shards.merge(expected_shards(stage));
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

std::uint64_t clean_store(const fs::path& path, Monitor& monitor) {
  const Lease lease(path, Lease::Kind::exclusive, monitor);
  const Store& store = lease.store();
  if (!queued_slurm_jobs(store).empty()) {
    throw UsageError(fmt::format("{}: Slurm still has jobs for this store", path.string()),
                     "wait for them, or cancel them");
  }
  // Throws unless the points are known, for they may be all that is left of the scans.
  const std::set<std::string> kept{read_points_note(store).points.leaves.id(),
                                   noted_stage(store, "mesh"),
                                   read_json_note(store, "mesh").value("review", ""),
                                   read_json_note(store, "points").value("catalogue", "")};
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
