#include "streaming/run/jobs.hpp"

#include <cerrno>
#include "src/io/read/table/column_names.hpp"
#include "streaming/estimate/estimate.hpp"
#include "streaming/export/export.hpp"
#include "streaming/export/preview.hpp"
#include "streaming/export/single_file.hpp"
#include "streaming/growth/choices.hpp"
#include "streaming/ingest/standard_input.hpp"
#include "streaming/options/validate.hpp"
#include "streaming/products/accuracy.hpp"
#include "streaming/products/provenance.hpp"
#include "streaming/run/job.hpp"
#include "streaming/run/pipeline.hpp"
#include "streaming/upkeep/lease.hpp"
#include "streaming/upkeep/outcome.hpp"
#include "streaming/upkeep/repair.hpp"
#include "streaming/upkeep/store_notes.hpp"

namespace ashlar {

namespace fs = std::filesystem;

Report reconstruct(const ReconstructOptions& options, Monitor& monitor) {
  if (options.each) throw UsageError("a collection has no single report", "call reconstruct_each");
  validate(options);
  const Job job = Job::from(options);
  const Lease lease(store_path(options), Lease::Kind::creating, monitor);
  const Store& store = lease.store();
  monitor.note(describe_resources(options.resources));
  Cancellable cancellable(store, monitor);
  Engine engine(store, options.resources, cancellable);
  Report report;
  try {
    noting_failure(store, {}, [&] {
      clear_outcome(store);
      // On a disk of its own, any other error is one to hear of.
      retrying([](int code) { return code == ESTALE; }, monitor,
               [&] { report = run_job(engine, job); },
               [&] { return engine.statistics().tasks_run; });
    });
  } catch (const Error& error) {
    // A store that the user never asked for is left behind only if it holds work worth keeping.
    const bool resumable =
        error.status() == ExitStatus::stopped || error.status() == ExitStatus::io_failure;
    if (job.temporary() && store.bytes() < (resumable ? 1 : 16 * mebibyte)) store.remove();
    throw;
  }
  return report;
}

Estimate estimate_reconstruction(const ReconstructOptions& options) {
  if (names_standard_input(options.inputs))
    throw UsageError("--dry-run cannot look ahead in standard input", "name a file");
  const Job job = Job::from(options);
  if (!job.scans.empty()) return estimate_run(job.scans, options);
  const PointsNote note = read_points_note(Store::open(store_path(options)));
  return estimate_run(note.scans, note.points, 0, options);
}

std::uint64_t ingest(const IngestOptions& ingestion, Monitor& monitor) {
  const ReconstructOptions options{.inputs = ingestion.inputs,
                                   .store = ingestion.store,
                                   .resources = resolve(ingestion.resources),
                                   .reading = ingestion.reading,
                                   .skip_bad = ingestion.skip_bad,
                                   .exporting = {.attributes = ingestion.attributes}};
  if (reads_store(options))
    throw UsageError("a store cannot be ingested", "name the scans themselves");
  if (!options.reading.columns.empty()) (void)table::parse_column_list(options.reading.columns);
  const Job job = Job::from(options);
  const Lease lease(options.store, Lease::Kind::creating, monitor);
  const Store& store = lease.store();
  monitor.note(describe_resources(ingestion.resources));
  Cancellable cancellable(store, monitor);
  Engine engine(store, options.resources, cancellable);
  clear_outcome(store);
  std::optional<StoredPoints> points;
  noting_failure(store, {}, [&] {
    Estimate estimate = estimate_run(job.scans, options);
    estimate.store_bytes = 2 * estimate.point_bytes;
    estimate.output_bytes = 0;
    monitor.enter(Step::reading, {estimate.points, 0, "none", "none", options.resources.threads});
    if (noted_stage(store, "points").empty()) require_room(options, estimate, monitor);
    // Users' programs read these points, and those written for earlier releases know no integers.
    const IngestShape plain{.integers = false};
    run_repairing(
        engine, [&] { points = store_scans(engine, job.scans, options.skip_bad, plain).points; },
        [](const StageFolder&) { return true; });
    engine.make_durable();
    note_success(store);
  });
  tell_omissions(job, points.value(), monitor);
  return points.value().count;
}

Report export_mesh(const fs::path& store, const fs::path& output, Resources resources,
                   Monitor& monitor, const ExportOptions& options, const fs::path& report_file,
                   const ProductOptions& proof) {
  validate_export(output, options, {store, report_file});
  if (!report_file.empty()) validate_writable(report_file);
  const Lease lease(store, Lease::Kind::exclusive, monitor);
  Engine engine(lease.store(), resources, monitor);
  const PointsNote note = read_meshed_points(engine.store());
  refuse_overwriting(note.scans, output);
  const StoredMesh mesh = read_mesh_note(engine.store());
  (void)fields_to_write(note.points, options);
  refuse_overwriting(note.scans, options.preview);
  refuse_overwriting(note.scans, report_file);
  validate_proof(proof, note.scans, {output, report_file, store});
  ReconstructOptions all =
      with_noted_options(engine.store(), {.exporting = options, .products = proof});
  all.output = output;
  validate_export(output, options, mesh.voxel(), mesh.pieces.totals().vertices);
  Report report;
  const auto pipeline = [&] {
    monitor.enter(Step::checking, {0, double(mesh.totals().vertices), "none", format_of(options),
                                   engine.resources().threads});
    const Survey survey = survey_as_meshed(engine, note, options);
    const AttributedMesh attributed =
        prepare_export(engine, mesh, note.points, survey, options, output);
    report = {};
    report.unit = Unit(note.scans, note.points.crs, options.unit);
    inspect_export(engine, attributed, note.points, survey, options, report);
    monitor.enter(Step::writing, {});
    write_preview(engine, attributed, note.points, survey, report.mesh, options.preview);
    write_export(engine, attributed, survey, options, output, report);
    if (report_file.empty() && !asks_for_proof(proof)) return;
    report.provenance = to_text(provenance_of(all, describe_inputs(note.scans, &engine)));
    Json findings = read_json_note(engine.store(), "mesh").value("findings", Json());
    if (!findings.is_null()) {
      findings["cover"] = or_null(report.mesh.cover);
      for (const std::string& warning : report.warnings) {
        if (std::ranges::count(findings["warnings"], Json(warning)) == 0)
          findings["warnings"].push_back(warning);
      }
    }
    prove_export(engine, attributed, note, all, std::move(findings), report);
  };
  run_repairing(engine, pipeline, [&](const StageFolder& stage) {
    return !noted_stages(engine.store()).contains(stage.id());
  });
  for (const std::string& warning : report.warnings) monitor.warning(warning);
  if (!report_file.empty()) write_text_file(report_file, export_report_json(report));
  return report;
}

NormalsReport export_oriented_points(const fs::path& store, const fs::path& output,
                                     Resources resources, Monitor& monitor) {
  if (mesh_extension(output) != ".ply")
    throw UsageError("points are written as PLY", "give -o a name that ends in .ply");
  validate_writable(output);
  const Lease lease(store, Lease::Kind::exclusive, monitor);
  Engine engine(lease.store(), resources, monitor);
  const PointsNote note = read_points_note(engine.store());
  refuse_overwriting(note.scans, output);
  monitor.enter(Step::surface, {});
  NormalsReport report;
  run_repairing(
      engine, [&] { report = write_oriented_points(engine, note.scans, note.points, output); },
      [&](const StageFolder& stage) { return stage.id() != note.points.leaves.id(); });
  return report;
}

}  // namespace ashlar
