#include "streaming/run/pipeline.hpp"

#include <fmt/core.h>

#include "src/io/read/constraint_file.hpp"
#include "streaming/align/alignment.hpp"
#include "streaming/align/balancing.hpp"
#include "streaming/align/pose_file.hpp"
#include "streaming/estimate/estimate.hpp"
#include "streaming/export/export.hpp"
#include "streaming/export/point_export.hpp"
#include "streaming/finish/inspection.hpp"
#include "streaming/finish/islands.hpp"
#include "streaming/finish/orientation.hpp"
#include "streaming/finish/untangling.hpp"
#include "streaming/ingest/pyramid.hpp"
#include "streaming/run/advice.hpp"
#include "streaming/solid/solution.hpp"

namespace ashlar {
namespace {

/// A point farther from the mesh is missed.
double near_distance(const Survey& survey, double voxel) {
  return std::max({2 * voxel, 3 * survey.noise, survey.spacing});
}

/// These are the first stages of `crust`, and its sums are those of every method, so they cost
/// little.
Findings examine_scan(Engine& engine, const MethodInput& input, const Unit& unit) {
  Findings findings{input.options, input.survey, input.lattice, unit, !input.points.crs.empty()};
  if (needs_enclosing(findings)) {
    const int root = solid::root_level(input.survey, input.lattice.voxel);
    const solid::Seeding seeding =
        solid::begin(engine, input, build_pyramid(engine, input, root + 2)).seeding;
    findings.enclosing = {seeding.found, seeding.closed, seeding.trust < 0};
  }
  if (needs_planes(findings)) {
    MethodInput site = input;
    site.lattice = graded_lattice(findings);
    findings.planes = graded::appraise(engine, site);
  }
  return findings;
}

/// Moves the points, and surveys them anew.
Alignment align_scans(Engine& engine, const ScanSet& scans, const ReconstructOptions& options,
                      StoredPoints& points, Survey& survey) {
  if (!options.poses.empty()) require_one_pose_each(scans, Viewpoints(scans, points));
  AlignedPoints aligned = align_points(engine, scans, points, survey);
  const Alignment& found = aligned.alignment;
  const auto farthest = std::ranges::max_element(found.views, {}, &AlignedView::moved);
  if (farthest == found.views.end() || farthest->moved == 0) {
    engine.monitor().note("--align moved nothing, since no two scans overlap on a surface.");
    return found;
  }
  const Unit unit(scans, points.crs, options.exporting.unit);
  engine.monitor().note(fmt::format(
      "The scans were aligned. They disagreed by {} before, and now by {}. {} moved most, by {}.",
      unit(found.before), unit(found.after), farthest->name, unit(farthest->moved)));
  points = aligned.points;
  const double coordinate_step = survey.coordinate_step;
  survey = survey_points(engine, points);
  survey.coordinate_step = coordinate_step;
  return found;
}

}  // namespace

void inspect_export(Engine& engine, const AttributedMesh& attributed, const StoredPoints& points,
                    const Survey& survey, const ExportOptions& options, Report& report) {
  const StoredMesh& mesh = attributed.mesh;
  Inspection& found = report.mesh;
  report.simplified = attributed.simplified;
  if (options.faces && engine.leads()) {
    engine.monitor().note(
        attributed.simplified
            ? fmt::format("To have at most {} faces, the mesh was simplified by {}.",
                          *options.faces, report.unit(*attributed.simplified))
            : fmt::format("The mesh has no more than {} faces, so it was not simplified.",
                          *options.faces));
  }
  report.voxel = mesh.voxel();
  found = inspect_mesh(engine, mesh, points.leaves, near_distance(survey, mesh.voxel()),
                       survey.width(), survey.noise, options.bounds, report.denied);
  found.crossing_faces = count_crossing_faces(engine, mesh, attributed.rounding);
  if (found.crossing_faces > 0) {
    report.warnings.push_back(
        fmt::format("{} faces cross others; try a larger --voxel, or leave out --simplify",
                    found.crossing_faces));
  }
  if (!options.bounds && !options.trim) return;
  found.components = count_components(engine, mesh);
  if (found.genus) found.genus = std::int64_t(found.components) - found.euler_characteristic / 2;
  // Every method orients whatever can be, but cropping may have cut through what could not.
  if (!found.oriented) {
    const Pyramid sums =
        build_pyramid(engine, points.leaves, mesh.pieces.lattice(), 1, usual_summing(survey));
    found.orientable = is_oriented(engine, orient_sheets(engine, mesh, sums.levels[0], {}));
  }
}

Reconstruction reconstruct_points(Engine& engine, const ScanSet& scans, StoredPoints points,
                                  const ReconstructOptions& options) {
  engine.monitor().enter(Step::measuring, {double(points.count)});
  Survey survey = survey_points(engine, points);
  Report report;
  report.unit = Unit(scans, points.crs, options.exporting.unit);
  if (options.align) report.alignment = align_scans(engine, scans, options, points, survey);
  const Lattice lattice{voxel_for(survey, options), options.brick};
  engine.monitor().note(
      fmt::format("The scan has {} points, from {} file{}. They typically lie {} apart, and "
                  "scatter by {} about the surface.",
                  points.count, scans.size(), scans.size() == 1 ? "" : "s",
                  report.unit(survey.spacing), report.unit(survey.noise)));
  const double area = double(points.count) * survey.spacing * survey.spacing;
  validate_export(options.output, options.exporting, lattice.voxel,
                  area / (lattice.voxel * lattice.voxel));
  if (engine.leads()) {
    require_room(options,
                 estimate_run(scans, points, area / (lattice.voxel * lattice.voxel), options),
                 engine.monitor());
  }
  engine.monitor().enter(Step::measuring, {0, area / (lattice.voxel * lattice.voxel)});
  report.gains = balance_colours(engine, scans, points, options.exporting, survey);
  MethodInput input{scans, points, survey, lattice, options};
  const Plan plan = make_plan(examine_scan(engine, input, report.unit));
  for (const std::string& reason : plan.reasons) engine.monitor().note(reason);
  const Method& method = plan.method;
  input.lattice = plan.lattice;
  input.fields = fields_to_write(points, options.exporting);
  if (!options.constraints.empty())
    input.constraints = ConstraintFile(options.constraints).for_scan(survey.extent, lattice.voxel);
  engine.monitor().enter(Step::surface,
                         {0, 0, method.form == "graded" ? method.form : method.name});
  const MethodResult made = method.run(engine, input);
  made.mesh.pieces.keep();
  engine.monitor().enter(Step::checking, {0, double(made.mesh.totals().vertices)});
  const double voxel = made.mesh.voxel();
  if (voxel != plan.lattice.voxel)
    engine.monitor().note(
        fmt::format("The method {} took a voxel of {}.", method.name, report.unit.exactly(voxel)));
  if (made.mesh.pieces.totals().faces == 0) {
    throw InputError(fmt::format("no surface found at a voxel of {:g}", voxel),
                     "check that the points sample a surface, or try another --voxel");
  }
  report.method = method.name;
  report.form = method.form.empty() ? method.name : method.form;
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
  report.denied = made.denied;
  note_denied(report, engine.monitor());
  report.normals = made.normals;
  report.weak_regions = made.weak_regions;
  report.residual = made.residual;
  if (made.normals && survey.has_normals && made.normals->missing + made.normals->reversed > 0)
    engine.monitor().note(
        fmt::format("The normals were repaired: {} were zero, and {} faced the wrong way.",
                    made.normals->missing, made.normals->reversed));
  report.warnings = made.warnings;
  ExportOptions exporting = options.exporting;
  if (method.applies_bounds) exporting.bounds.reset();
  const AttributedMesh attributed =
      prepare_export(engine, made.mesh, points, survey, exporting, options.output);
  inspect_export(engine, attributed, points, survey, options.exporting, report);
  warn_of_misses(report, plan, exporting.trim || exporting.bounds, near_distance(survey, voxel));
  warn_of_disagreements(report, scans);
  warn_of_points(report, survey);
  return {made.mesh, report, made.review, attributed, survey, points};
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
