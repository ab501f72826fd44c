#include "streaming/job/pipeline.hpp"

#include <fmt/core.h>

#include "src/formats/constraint_file.hpp"
#include "streaming/export/export.hpp"
#include "streaming/export/point_export.hpp"
#include "streaming/job/estimate.hpp"
#include "streaming/methods/method.hpp"

namespace ashlar {
namespace {

double voxel_for(const Survey& survey, const ReconstructOptions& options) {
  const double natural = natural_voxel(survey);
  const double voxel =
      options.depth ? voxel_at_depth(survey, *options.depth) : options.voxel.value_or(natural);
  const std::string remedy = fmt::format(
      "leave out --voxel and --depth, or give a voxel near {:g}, in the data's unit", natural);
  if (voxel < survey.spacing / 32) {
    throw UsageError(
        fmt::format("a voxel of {:g} is over 32 times finer than the points' spacing of {:.3g}",
                    voxel, survey.spacing),
        remedy);
  }
  if (voxel > survey.width() / 4) {
    throw UsageError(fmt::format("a voxel of {:g} is too coarse for a scan {:.3g} across", voxel,
                                 survey.width()),
                     remedy);
  }
  const double farthest = max_component(max(-survey.extent.low, survey.extent.high));
  if (!(farthest / voxel < lattice_reach / 2)) {
    throw InputError(
        fmt::format("coordinates of {:g} are too far from the origin for a voxel of {:g}", farthest,
                    voxel),
        "move the scan nearer to the origin, or use a larger voxel");
  }
  return voxel;
}

void judge(Report& report, bool closed, double near) {
  const Inspection& mesh = report.mesh;
  if (closed && !mesh.watertight) report.warnings.emplace_back("the mesh is not a closed manifold");
  if (mesh.near_share < 0.9) {
    report.warnings.push_back(
        fmt::format("the mesh misses the data: {:.0f}% of the points lie more than {:.3g} from it. "
                    "The scan may {}, or have parts thinner than the voxel, or many outliers",
                    100 * (1 - mesh.near_share), near,
                    closed ? "be open (try --method sheet)" : "hold vegetation"));
  }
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
  engine.monitor().note(fmt::format(
      "{} points, spacing {:.3g}, noise {:.3g}; voxel {:g}, {:.0f} across", points.count,
      survey.spacing, survey.noise, lattice.voxel, survey.width() / lattice.voxel));
  const double area = double(points.count) * survey.spacing * survey.spacing;
  validate_export(options.output, options.exporting, lattice.voxel,
                  area / (lattice.voxel * lattice.voxel));
  if (engine.leads()) {
    require_room(
        options,
        estimate_run(points.count, points.leaves, area / (lattice.voxel * lattice.voxel), options),
        engine.monitor());
  }
  const std::string implied = implied_method(options);
  const Method& method = find_method(implied.empty() ? "crust" : implied);
  const MethodResult made = method.run(
      engine, {scans, points, survey, lattice, options,
               options.constraints.empty()
                   ? std::vector<Constraint>()
                   : ConstraintFile(options.constraints).for_scan(survey.extent, lattice.voxel)});
  const double voxel = made.mesh.lattice.voxel;
  if (voxel != lattice.voxel)
    engine.monitor().note(fmt::format("{} took a voxel of {:g}", method.name, voxel));
  if (made.mesh.pieces.total("faces") == 0) {
    throw InputError(fmt::format("no surface found at a voxel of {:g}", voxel),
                     "check that the points sample a surface, or try another --voxel");
  }
  Report report;
  report.method = method.name;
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
  if (method.name == "carve") exporting.bounds.reset();
  const DressedMesh dressed = prepare_export(engine, made.mesh, points, survey, exporting);
  report.mesh = inspect_mesh(engine, dressed.mesh, points.leaves, near);
  if (exporting.bounds || exporting.trim) {
    report.mesh.components = count_components(engine, dressed.mesh);
    if (report.mesh.genus)
      report.mesh.genus =
          std::int64_t(report.mesh.components) - report.mesh.euler_characteristic / 2;
  }
  if (!exporting.bounds) judge(report, method.closed && !exporting.trim, near);
  if (survey.coordinate_step > voxel / 8) {
    report.warnings.push_back(
        fmt::format("the input is float32, which this far from the origin is rounded to steps of "
                    "{:g}: too coarse for a voxel of {:g}. "
                    "Export it again as double or LAS, or relative to a local origin",
                    survey.coordinate_step, voxel));
  }
  return {made.mesh, report, made.review, dressed, survey};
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
