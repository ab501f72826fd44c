#include "streaming/job/job.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "src/base/stopwatch.hpp"
#include "streaming/export/ply_export.hpp"
#include "streaming/job/estimate.hpp"
#include "streaming/job/lease.hpp"
#include "streaming/job/pipeline.hpp"
#include "streaming/job/repair.hpp"
#include "streaming/job/store_notes.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

std::optional<StoredPoints> already_stored(const Store& store, const ScanSet& scans) {
  try {
    const PointsNote note = read_points_note(store);
    const bool same = fingerprint_of(note.scans) == fingerprint_of(scans);
    if (same && StageFolder(note.points.leaves.folder()).sealed()) return note.points;
  } catch (const InputError&) {
    // No note, or a damaged one: it is written anew.
  }
  return std::nullopt;
}

StoredPoints points_of(Engine& engine, const Job& job) {
  const ScanSet scans = job.scans.empty() ? read_points_note(engine.store()).scans : job.scans;
  if (engine.leads() && !already_stored(engine.store(), scans)) {
    for (const ScanFile& file : scans) file.require_unchanged();
    require_room(job.options, estimate_run(scans, job.options), engine.monitor());
  }
  return store_scans(engine, scans);
}

/// Everything can be made again from the points, and they from the files if those remain.
bool can_rebuild(const Store& store, const Job& job, const StageFolder& stage) {
  if (!job.scans.empty() || stage.id() != noted_stage(store, "points")) return true;
  const ScanSet scans = read_points_note(store).scans;
  return std::all_of(scans.begin(), scans.end(),
                     [](const ScanFile& file) { return file.unchanged(); });
}

}  // namespace

Job Job::from(const ReconstructOptions& options) {
  validate(options);
  Job job{options, reads_store(options) ? ScanSet{} : find_scans(options.inputs)};
  refuse_overwriting(job.scans, options.output);
  refuse_overwriting(job.scans, options.report);
  return job;
}

StoredPoints store_scans(Engine& engine, const ScanSet& scans) {
  if (const std::optional<StoredPoints> points = already_stored(engine.store(), scans)) {
    engine.count_reused(points->leaves);
    return *points;
  }
  StoredPoints points = ingest_points(engine, scans);
  if (engine.leads()) write_points_note(engine.store(), {scans, points});
  return points;
}

Report run_job(Engine& engine, const Job& job) {
  const Stopwatch stopwatch;
  const Store& store = engine.store();
  Report report;
  const auto pipeline = [&] {
    const Reconstruction result = reconstruct_points(engine, points_of(engine, job), job.options);
    if (engine.leads()) write_mesh_note(store, result.mesh);
    export_ply(engine, result.mesh, job.options.output);
    report = result.report;
  };
  run_repairing(engine, pipeline,
                [&](const StageFolder& stage) { return can_rebuild(store, job, stage); });

  for (const std::string& warning : report.warnings) engine.monitor().warning(warning);
  report.resources = engine.resources();
  report.statistics = engine.statistics();
  report.peak_memory_bytes = peak_resident_bytes();
  report.seconds = stopwatch.seconds();
  if (!job.options.report.empty()) {
    write_text_file(job.options.report, report_json(report));
    remove_temporaries(job.options.report);
  }
  if (job.temporary()) {
    store.remove();
  } else {
    note_success(store);
  }
  return report;
}

void clear_outcome(const Store& store) {
  store.remove_note("done");
  for (const std::string& name : store.notes("failure-")) store.remove_note(name);
}

void note_success(const Store& store) {
  link_root(store);
  store.write_note("done", "{}");
}

void noting_failure(const Store& store, const fs::path& log, const std::function<void()>& work) {
  try {
    work();
  } catch (const Stopped&) {
    throw;
  } catch (const std::exception& error) {
    try {
      store.write_note("failure-" + Fingerprint::of(error.what()).hex(),
                       to_text({{"status", exit_status_of(error)},
                                {"message", error.what()},
                                {"host", host_name()},
                                {"log", log.empty() ? Json() : Json(log.string())}}));
    } catch (const IoError&) {
      // A full disk has no room for the note either. The first failure is the one to report.
    }
    throw;
  }
}

}  // namespace ashlar
