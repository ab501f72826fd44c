#include "streaming/run/pipeline.hpp"

#include <fmt/core.h>

#include "src/io/read/constraint_file.hpp"
#include "streaming/export/export.hpp"
#include "streaming/export/point_export.hpp"
#include "streaming/finish/inspection.hpp"
#include "streaming/finish/islands.hpp"
#include "streaming/run/choice.hpp"
#include "streaming/run/estimate.hpp"

namespace ashlar {
namespace {

/// Says where, and what might help.
std::string describe_misses(const Report& report, bool closed, double near) {
  const Inspection& mesh = report.mesh;
  std::string text =
      fmt::format("the mesh misses the data: {:.1f}% of the points lie more than {:.3g} from it",
                  100 * (1 - mesh.near_share), near);
  if (mesh.misses.empty())
    return text + ", scattered all over. If they are not outliers, try a larger --voxel";
  const int digits = std::clamp(1 - int(std::floor(std::log10(mesh.misses[0].radius))), 0, 12);
  for (std::size_t i = 0; i < std::min<std::size_t>(3, mesh.misses.size()); ++i) {
    const auto [x, y, z] = mesh.misses[i].centre;
    text += fmt::format("{0} {1:.1f}% around ({2:.{5}f}, {3:.{5}f}, {4:.{5}f})", i == 0 ? ";" : ",",
                        100 * mesh.misses[i].share, x, y, z, digits);
  }
  return text +
         (closed
              ? fmt::format(
                    ". For an open surface there try --method sheet; for a thin part, --voxel {:g}",
                    report.voxel / 2)
              : fmt::format(". If the points there are sparse, try --voxel {:g}; vegetation and "
                            "wires make no surface",
                            2 * report.voxel));
}

void judge(Report& report, bool closed, double near) {
  const Inspection& mesh = report.mesh;
  if (closed && !mesh.watertight) report.warnings.emplace_back("the mesh is not a closed manifold");
  if (mesh.near_share < 0.9 || (!mesh.misses.empty() && mesh.misses[0].share > 0.01))
    report.warnings.push_back(describe_misses(report, closed, near));
  if (mesh.filled_share > 0.4) {
    report.warnings.push_back(fmt::format(
        "{:.0f}% of the mesh spans holes and is backed by no points", 100 * mesh.filled_share));
  }
}

}  // namespace

Reconstruction reconstruct_points(Engine& engine, const ScanSet& scans, const StoredPoints& points,
                                  const ReconstructOptions& options) {
  const Survey survey = survey_points(engine, points);
  const Lattice lattice{voxel_for(survey, options), options.brick};
  engine.monitor().note(fmt::format("{} points, spacing {:.3g}, noise {:.3g}", points.count,
                                    survey.spacing, survey.noise));
  const double area = double(points.count) * survey.spacing * survey.spacing;
  validate_export(options.output, options.exporting, lattice.voxel,
                  area / (lattice.voxel * lattice.voxel));
  if (engine.leads()) {
    require_room(
        options,
        estimate_run(points.count, points.leaves, area / (lattice.voxel * lattice.voxel), options),
        engine.monitor());
  }
  MethodInput input{scans, points, survey, lattice, options};
  const Plan plan = make_plan(engine, input);
  for (const std::string& reason : plan.reasons) engine.monitor().note(reason);
  const Method& method = *plan.method;
  input.lattice = plan.lattice;
  if (!options.constraints.empty())
    input.constraints = ConstraintFile(options.constraints).for_scan(survey.extent, lattice.voxel);
  const MethodResult made = method.run(engine, input);
  made.mesh.pieces.keep();
  const double voxel = made.mesh.voxel();
  if (voxel != plan.lattice.voxel)
    engine.monitor().note(fmt::format("{} took a voxel of {:g}", method.name, voxel));
  if (made.mesh.pieces.totals().faces == 0) {
    throw InputError(fmt::format("no surface found at a voxel of {:g}", voxel),
                     "check that the points sample a surface, or try another --voxel");
  }
  Report report;
  report.method = method.name;
  report.choices = plan.reasons;
  report.holes_filled = made.holes_filled;
  report.voxel = voxel;
  report.brick = lattice.brick_edge;
  report.points = points.count;
  report.non_finite_points = points.non_finite;
  report.filtered_points = points.filtered;
  report.crs = points.crs;
  report.spacing = survey.spacing;
  report.noise = survey.noise;
  report.islands_removed = made.islands_removed;
  report.views = made.views;
  report.normals = made.normals;
  report.weak_regions = made.weak_regions;
  if (made.normals && survey.has_normals && made.normals->missing + made.normals->reversed > 0)
    engine.monitor().note(
        fmt::format("repaired the normals: {} were zero, and {} faced the wrong way",
                    made.normals->missing, made.normals->reversed));
  report.warnings = made.warnings;
  const double near = std::max({2 * voxel, 3 * survey.noise, survey.spacing});
  ExportOptions exporting = options.exporting;
  if (method.applies_bounds) exporting.bounds.reset();
  const AttributedMesh attributed = prepare_export(engine, made.mesh, points, survey, exporting);
  report.mesh = inspect_mesh(engine, attributed.mesh, points.leaves, near, survey.width());
  if (exporting.bounds || exporting.trim) {
    report.mesh.components = count_components(engine, attributed.mesh);
    if (report.mesh.genus)
      report.mesh.genus =
          std::int64_t(report.mesh.components) - report.mesh.euler_characteristic / 2;
  }
  if (!exporting.bounds) judge(report, method.closed && !exporting.trim, near);
  if (survey.noise > survey.width() / 50) {
    report.warnings.push_back(
        fmt::format("the points scatter by {:.3g}, which is {:.0f}% of their extent, so the mesh "
                    "is only a rough shape. "
                    "If they should not fill a volume, check the file's columns and units",
                    survey.noise, 100 * survey.noise / survey.width()));
  }
  if (survey.coordinate_step > voxel / 8) {
    report.warnings.push_back(
        fmt::format("the input is float32, which this far from the origin is rounded to steps of "
                    "{:g}: too coarse for a voxel of {:g}. "
                    "Export it again as double or LAS, or relative to a local origin",
                    survey.coordinate_step, voxel));
  }
  return {made.mesh, report, made.review, attributed, survey};
}

NormalsReport write_oriented_points(Engine& engine, const ScanSet& scans,
                                    const StoredPoints& points,
                                    const std::filesystem::path& output) {
  const ReconstructOptions options;
  const Survey survey = survey_points(engine, points);
  return export_points(
      engine, {scans, points, survey, {voxel_for(survey, options), options.brick}, options},
      output);
}

}  // namespace ashlar
