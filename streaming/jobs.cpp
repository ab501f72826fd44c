#include "streaming/jobs.hpp"

#include <fmt/core.h>

#include "src/base/stopwatch.hpp"
#include "streaming/export/ply_export.hpp"
#include "streaming/pipeline.hpp"
#include "streaming/store_notes.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

StoredPoints ingest_scans(Engine& engine, const ScanSet& scans) {
  StoredPoints points = ingest_points(engine, scans);
  write_points_note(engine.store(), {scans, points});
  if (points.non_finite > 0) {
    engine.monitor().note(
        fmt::format("skipped {} points with a coordinate that is not finite", points.non_finite));
  }
  return points;
}

void refuse_overwriting(const ScanSet& scans, const fs::path& output) {
  std::error_code ignored;
  for (const ScanFile& file : scans) {
    if (!fs::equivalent(file.source.path, output, ignored)) continue;
    throw UsageError(fmt::format("{}: the output would replace an input", output.string()),
                     "write it to another name, outside the input folders");
  }
}

/// Whether a store holds so little work that it is not worth leaving behind.
bool is_slight(const Store& store) {
  std::uintmax_t bytes = 0;
  std::error_code ignored;
  for (const StageFolder& stage : store.stages()) {
    for (const fs::path& shard : stage.shards()) bytes += fs::file_size(shard, ignored);
  }
  return bytes < 16 * mebibyte;
}

}  // namespace

Report reconstruct(const ReconstructOptions& options, Monitor& monitor) {
  const Stopwatch stopwatch;
  validate(options);
  const ScanSet scans = reads_store(options) ? ScanSet{} : find_scans(options.inputs);
  refuse_overwriting(scans, options.output);
  refuse_overwriting(scans, options.report);
  const bool temporary = !scans.empty() && options.store.empty();
  const Store store = Store::open_or_create(store_path(options));
  Engine engine(store, options.resources, monitor);
  Report report;
  const auto pipeline = [&] {
    const StoredPoints points =
        scans.empty() ? read_points_note(store).points : ingest_scans(engine, scans);
    const Reconstruction result = reconstruct_points(engine, points, options);
    write_mesh_note(store, result.mesh);
    export_ply(engine, result.mesh, options.output);
    report = result.report;
  };
  try {
    engine.run_repairing(pipeline, [&](const DamagedShard& damage) {
      const bool in_points = scans.empty() && damage.file().parent_path() ==
                                                  read_points_note(store).points.leaves.folder();
      if (in_points) throw damage;
    });
  } catch (const Error& error) {
    const bool resumable =
        error.status() == ExitStatus::stopped || error.status() == ExitStatus::io_failure;
    if (temporary && !resumable && is_slight(store)) store.remove();
    throw;
  }
  for (const std::string& warning : report.warnings) monitor.warning(warning);
  report.resources = engine.resources();
  report.statistics = engine.statistics();
  report.peak_memory_bytes = peak_resident_bytes();
  report.seconds = stopwatch.seconds();
  if (!options.report.empty()) write_text_file(options.report, report_json(report));
  if (temporary) store.remove();
  return report;
}

std::uint64_t ingest(std::span<const fs::path> inputs, const fs::path& store, Resources resources,
                     Monitor& monitor) {
  resources = resolve(resources);
  const ScanSet scans = find_scans(inputs);
  Engine engine(Store::open_or_create(store), resources, monitor);
  return ingest_scans(engine, scans).count;
}

void export_mesh(const fs::path& store, const fs::path& output, Resources resources,
                 Monitor& monitor) {
  validate_mesh_output(output);
  Engine engine(Store::open(store), resources, monitor);
  refuse_overwriting(read_points_note(engine.store()).scans, output);
  export_ply(engine, read_mesh_note(engine.store()), output);
}

}  // namespace ashlar
