#include "streaming/run/job.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "src/base/stopwatch.hpp"
#include "streaming/align/pose_file.hpp"
#include "streaming/estimate/estimate.hpp"
#include "streaming/export/export.hpp"
#include "streaming/export/preview.hpp"
#include "streaming/ingest/digests.hpp"
#include "streaming/ingest/georeference.hpp"
#include "streaming/ingest/pixel_sample.hpp"
#include "streaming/ingest/standard_input.hpp"
#include "streaming/model/method_info.hpp"
#include "streaming/options/validate.hpp"
#include "streaming/products/accuracy.hpp"
#include "streaming/products/provenance.hpp"
#include "streaming/run/pipeline.hpp"
#include "streaming/upkeep/lease.hpp"
#include "streaming/upkeep/outcome.hpp"
#include "streaming/upkeep/repair.hpp"
#include "streaming/upkeep/store_notes.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

std::optional<PointsNote> noted_points(const Store& store) {
  try {
    return read_points_note(store);
  } catch (const InputError&) {
    // No note, or a damaged one: it is written anew.
    return std::nullopt;
  }
}

/// \param scans without digests, to compare only the files' stamps
std::optional<PointsNote> already_stored(const Store& store, const ScanSet& scans) {
  std::optional<PointsNote> note = noted_points(store);
  if (!note) return note;
  const bool same =
      fingerprint_of(scans) == (scans.front().digest != 0 ? fingerprint_of(note->scans)
                                                          : fingerprint_by_stamps(note->scans));
  const auto sealed = [](const AnyLayer& layer) { return StageFolder(layer.folder()).sealed(); };
  if (same && sealed(note->points.leaves) &&
      (!note->points.catalogue || sealed(*note->points.catalogue)))
    return note;
  return std::nullopt;
}

/// Reads those files that the store does not have yet.
StoredPoints amend_points(Engine& engine, const ScanSet& scans, bool skip_bad,
                          const IngestShape& shape) {
  const Store& store = engine.store();
  std::optional<CarriedPoints> carried;
  bool related = true;
  if (const std::optional<PointsNote> before = noted_points(store)) {
    carried = find_carried(scans, before->scans, before->points);
    related = std::ranges::any_of(match_scans(scans, before->scans),
                                  [](std::uint32_t number) { return number != removed_scan; });
  }
  StoredPoints points = ingest_points(engine, scans, skip_bad, shape, carried);
  if (engine.leads() && !related) store.remove_note(choices_note);
  return points;
}

/// Deletes the stages that this run has not asked for, of these names or of all.
void remove_superseded(const Engine& engine, const std::set<std::string>& names) {
  const std::set<std::string> earlier = mesh_stages(engine.store(), earlier_note);
  for (const StageFolder& stage : engine.store().stages()) {
    if (earlier.contains(stage.id())) continue;
    if (std::ranges::count(all_methods(), stage.name(), &Method::shared_stage) > 0) continue;
    if (!engine.has_used(stage.id()) && (names.empty() || names.contains(stage.name())))
      stage.remove();
  }
}

PointsNote points_of(Engine& engine, const Job& job) {
  const ScanSet noted = job.scans.empty() ? read_points_note(engine.store()).scans : ScanSet();
  const ScanSet& scans = job.scans.empty() ? noted : job.scans;
  const std::string method = implied_method(job.options);
  Workload workload{0, 0, method, format_of(job.options.exporting), engine.resources().threads};
  if (engine.leads() && !already_stored(engine.store(), scans)) {
    for (const ScanFile& file : scans) {
      if (stamp_of(file.source.path).size != file.stamp.size) file.require_unchanged();
    }
    require_lengths(common_crs(scans), scans.front().source.path);
    const Estimate estimate = estimate_run(scans, job.options);
    require_room(job.options, estimate, engine.monitor());
    workload.points = estimate.points;
    workload.vertices = estimate.vertices;
  }
  engine.monitor().enter(Step::reading, workload);
  // A store that is kept must hold every point, for other methods and for other programs.
  if (job.temporary() && takes_images(job.options) && can_stay_images(scans)) {
    engine.note_listed(memory_to_list(scans));
    const ScanSet known = identify_scans(engine, scans);
    return {known, ingest_points(engine, known, job.options.skip_bad, {.images = true})};
  }
  // What was left out of a store was agreed to when it was filled.
  PointsNote note = store_scans(engine, scans, job.options.skip_bad || job.scans.empty());
  if (engine.leads()) require_lengths(note.points.crs, scans.front().source.path);
  return note;
}

/// Everything can be made again from the points, and they from the files if those remain.
bool can_rebuild(const Store& store, const Job& job, const StageFolder& stage) {
  const Json note = read_json_note(store, "points");
  if (!job.scans.empty() ||
      (stage.id() != note.value("stage", "") && stage.id() != note.value("catalogue", "")))
    return true;
  const ScanSet scans = read_points_note(store).scans;
  return std::all_of(scans.begin(), scans.end(),
                     [](const ScanFile& file) { return file.unchanged(); });
}

}  // namespace

Job Job::from(const ReconstructOptions& options) {
  Job job{options, {}};
  const auto spare = [&](const ScanSet& scans) {
    validate_proof(options.products, scans, {options.output, options.report, options.store});
  };
  spare({});
  if (reads_store(options)) return job;
  std::vector<fs::path> inputs = options.inputs;
  if (names_standard_input(inputs)) {
    const Store store = Store::open_or_create(store_path(options));
    try {
      inputs = spool_standard_input(inputs, store.path());
    } catch (const Error&) {
      if (options.store.empty() && store.bytes() == 0) store.remove();
      throw;
    }
  }
  job.scans = find_scans(inputs, options.reading, options.skip_bad ? &job.skipped : nullptr);
  choose_scan_fields(job.scans, options.exporting.attributes);
  refer_trajectory(job.scans);
  refuse_overwriting(job.scans, options.output);
  refuse_overwriting(job.scans, options.report);
  refuse_overwriting(job.scans, options.poses);
  refuse_overwriting(job.scans, options.timings);
  refuse_overwriting(job.scans, options.exporting.preview);
  spare(job.scans);
  return job;
}

PointsNote store_scans(Engine& engine, const ScanSet& found, bool skip_bad,
                       const IngestShape& shape) {
  const Store& store = engine.store();
  engine.note_listed(memory_to_list(found));
  ScanSet scans = found;
  std::optional<PointsNote> note = already_stored(store, scans);
  if (note) {
    // The folder may have been moved.
    for (std::size_t i = 0; i < scans.size(); ++i) {
      scans[i].digest = note->scans[i].digest;
      scans[i].trajectory_digest = note->scans[i].trajectory_digest;
    }
  } else {
    std::optional<PointsNote> before = noted_points(store);
    scans = identify_scans(engine, std::move(scans), before ? before->scans : ScanSet());
    before.reset();
    note = already_stored(store, scans);
    if (note && engine.leads()) {
      write_points_note(store, {scans, note->points});
      remove_superseded(engine, {digest_stage});
    }
  }
  if (note) {
    if (!skip_bad && !note->points.skipped.empty())
      throw Error(ExitStatus::bad_input, note->points.skipped.front());
    engine.count_reused(note->points.leaves);
    return {scans, note->points};
  }
  const StoredPoints points = amend_points(engine, scans, skip_bad, shape);
  if (engine.leads()) {
    const std::string before = noted_stage(store, "points");
    write_points_note(store, {scans, points});
    if (!store.read_note(choices_note)) forget_earlier_mesh(store);
    // Nothing leads to the results of other points any more.
    remove_superseded(engine, before.empty() || before == points.leaves.id()
                                  ? std::set<std::string>{"read", "bucket"}
                                  : std::set<std::string>{});
  }
  return {scans, points};
}

std::vector<std::string> tell_omissions(const Job& job, const StoredPoints& points,
                                        Monitor& monitor) {
  if (points.non_finite > 0)
    monitor.note(fmt::format("{} points were skipped, because a coordinate is not a finite number.",
                             points.non_finite));
  if (points.filtered > 0)
    monitor.note(
        fmt::format("{} points were dropped, because they are withheld, classed as noise, or not "
                    "of the --classes given.",
                    points.filtered));
  std::vector<std::string> skipped = job.skipped;
  skipped.insert(skipped.end(), points.skipped.begin(), points.skipped.end());
  for (const std::string& cause : skipped) monitor.warning("left out " + cause);
  return skipped;
}

Report run_job(Engine& engine, const Job& job) {
  const Stopwatch stopwatch;
  const Store& store = engine.store();
  engine.write_timings_to(job.options.timings);
  if (job.temporary()) engine.note_temporary();
  Report report;
  std::optional<std::vector<std::string>> skipped;
  std::vector<std::string> spent;
  const auto pipeline = [&] {
    const auto [scans, points] = points_of(engine, job);
    (void)fields_to_write(points, job.options.exporting);
    if (!skipped) skipped = tell_omissions(job, points, engine.monitor());
    const bool recorded = !job.options.report.empty() || asks_for_proof(job.options.products);
    const Json inputs = recorded ? describe_inputs(scans, &engine) : Json();
    Reconstruction result = reconstruct_points(engine, scans, points, job.options);
    result.report.skipped = *skipped;
    result.report.provenance = to_text(provenance_of(job.options, inputs));
    if (engine.leads()) write_mesh_note(store, result, job.options);
    report = result.report;
    spent = result.spent;
    if (scans.front().digest != 0) report.content = content_of(scans).hex();
    engine.monitor().enter(Step::writing, {});
    write_preview(engine, result.attributed, result.points, result.survey, report.mesh,
                  job.options.exporting.preview);
    write_export(engine, result.attributed, result.survey, job.options.exporting,
                 job.options.output, report);
    if (report.alignment && !job.options.poses.empty())
      write_poses(job.options.poses, scans, *report.alignment);
    prove_export(engine, result.attributed, {scans, result.points}, job.options,
                 Json::parse(findings_json(report)), report);
  };
  run_repairing(engine, pipeline,
                [&](const StageFolder& stage) { return can_rebuild(store, job, stage); });

  for (const std::string& warning : report.warnings) engine.monitor().warning(warning);
  if (!report.skipped.empty())
    report.warnings.push_back(fmt::format("{} bad inputs were left out", report.skipped.size()));
  report.resources = engine.resources();
  report.statistics = engine.statistics();
  report.peak_memory_bytes = peak_resident_bytes();
  report.seconds = stopwatch.seconds();
  if (!job.options.report.empty()) {
    write_text_file(job.options.report, report_json(report));
    remove_temporaries(job.options.report);
  }

  if (!job.temporary()) engine.make_durable();
  forget_earlier_mesh(store);
  for (const std::string& id : spent) store.stage(id).remove();
  note_success(store, job.temporary());
  return report;
}

}  // namespace ashlar
