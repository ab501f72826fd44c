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
#include "streaming/growth/regrowth.hpp"
#include "streaming/ingest/pixel_sample.hpp"
#include "streaming/ingest/pyramid.hpp"
#include "streaming/options/validate.hpp"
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
                      StoredPoints& points, Survey& survey, ViewChoices& views) {
  if (!options.poses.empty()) require_one_pose_each(scans, Viewpoints(scans, points));
  AlignedPoints aligned = align_points(engine, scans, points, survey, views.corrections);
  std::copy_n(aligned.corrections.begin(), views.corrections.size(), views.corrections.begin());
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

/// The stretches of a trajectory are not known from one run to the next, so their poses cannot be
/// kept.
bool can_grow(const ScanSet& scans, const ReconstructOptions& options) {
  return !options.align || scans.front().source.options.trajectory.empty();
}

/// Meshes a part of a site, as the whole would be.
Meshed mesh_part(Engine& engine, MethodInput input, const Method& method,
                 std::span<const Vec3d> gains, const Bounds& frame, bool dress) {
  balance_colours(engine, input.scans, input.points, gains, input.survey);
  Meshed part{method.run(engine, input)};
  if (!dress) return part;
  part.made.mesh.frame = frame;
  // Fields and textures are added to the whole.
  ExportOptions options = input.options.exporting;
  options.texture = false;
  options.attributes.clear();
  input.points.fields.clear();
  const StoredMesh dressed = prepare_export(engine, part.made.mesh, input.points, input.survey,
                                            options, input.options.output)
                                 .mesh;
  part.dressed = {dressed, dressed.clean_when.has_value()};
  return part;
}

void describe_input(Report& report, const StoredPoints& points, const Survey& survey) {
  report.points = points.count;
  report.non_finite_points = points.non_finite;
  report.filtered_points = points.filtered;
  report.crs = points.crs;
  report.spacing = survey.spacing;
  report.noise = survey.noise;
}

void describe_result(Report& report, const Plan& plan, const Meshed& meshed, const Survey& survey,
                     Monitor& monitor) {
  const Method& method = plan.method;
  const MethodResult& made = meshed.made;
  report.method = method.name;
  report.form = method.form.empty() ? method.name : method.form;
  report.choices = plan.reasons;
  report.holes_filled = made.holes_filled;
  report.voxel = made.mesh.voxel();
  report.brick = plan.lattice.brick_edge;
  report.islands_removed = made.islands_removed;
  report.views = made.views;
  report.denied = made.denied;
  report.normals = made.normals;
  report.weak_regions = made.weak_regions;
  report.residual = made.residual;
  report.warnings = made.warnings;
  report.growth = meshed.growth;
  if (report.voxel != plan.lattice.voxel)
    monitor.note(fmt::format("The method {} took a voxel of {}.", method.name,
                             report.unit.exactly(report.voxel)));
  if (meshed.growth)
    monitor.note(
        fmt::format("Of the scans, {} are new and {} are gone. The mesh was made again around "
                    "those, from {:.0f}% of the points.",
                    meshed.growth->added, meshed.growth->removed,
                    100 * double(meshed.growth->points) / double(report.points)));
  note_denied(report, monitor);
  if (made.normals && survey.has_normals && made.normals->missing + made.normals->reversed > 0)
    monitor.note(fmt::format("The normals were repaired: {} were zero, and {} faced the wrong way.",
                             made.normals->missing, made.normals->reversed));
}

/// Before the work begins, finds what would make it fail at its end.
void foresee(Engine& engine, const MethodInput& input, const Unit& unit) {
  const Survey& survey = input.survey;
  const ReconstructOptions& options = input.options;
  engine.monitor().note(
      fmt::format("The scan has {} points, from {} file{}. They typically lie {} apart, and "
                  "scatter by {} about the surface.",
                  input.points.count, input.scans.size(), input.scans.size() == 1 ? "" : "s",
                  unit(survey.spacing), unit(survey.noise)));
  const double area = double(input.points.count) * survey.spacing * survey.spacing;
  const double vertices = area / (input.lattice.voxel * input.lattice.voxel);
  validate_export(options.output, options.exporting, input.lattice.voxel, vertices);
  if (engine.leads())
    require_room(options, estimate_run(input.scans, input.points, vertices, options),
                 engine.monitor());
  engine.monitor().enter(Step::measuring, {0, vertices});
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
  // Those of a mesh that was spliced are not known.
  if (!options.bounds && !options.trim && found.components > 0) return;
  found.components = count_components(engine, mesh);
  if (found.genus) found.genus = std::int64_t(found.components) - found.euler_characteristic / 2;
  // Every method orients whatever can be, but cropping may have cut through what could not.
  if (!found.oriented) {
    const Pyramid sums =
        build_pyramid(engine, points.all(), mesh.pieces.lattice(), 1, usual_summing(survey));
    found.orientable = is_oriented(engine, orient_sheets(engine, mesh, sums.levels[0], {}));
  }
}

bool takes_images(const ReconstructOptions& options) {
  const std::string method = implied_method(options);
  return !method.empty() && find_method(method).takes_images && !options.align;
}

Reconstruction reconstruct_points(Engine& engine, const ScanSet& scans, StoredPoints points,
                                  const ReconstructOptions& options) {
  engine.monitor().enter(Step::measuring, {double(points.count)});
  if (takes_images(options)) points = sample_pixels(engine, scans, std::move(points));
  Survey survey = survey_points(engine, points);
  undo_sampling(survey, points);
  Report report;
  report.unit = Unit(scans, points.crs, options.exporting.unit);
  const std::optional<Choices> kept =
      can_grow(scans, options) ? inherit_choices(engine, points, survey, options) : std::nullopt;
  Choices choices = kept.value_or(Choices::for_run(points, options));
  choices.list_views(scans, points);
  if (kept) kept->apply_to(survey);
  if (options.align)
    report.alignment = align_scans(engine, scans, options, points, survey, choices.views);
  if (kept) kept->apply_to(survey);
  describe_input(report, points, survey);
  MethodInput input{scans, points, survey, {voxel_for(survey, options), options.brick}, options};
  input.view_numbers = choices.views.numbers;
  input.fields = fields_to_write(points, options.exporting);
  foresee(engine, input, report.unit);
  const std::vector<Vec3d> gains =
      choose_gains(engine, scans, points, survey, options.exporting, choices.views.gains);
  std::ranges::copy(gains, choices.views.gains.begin());
  report.gains = describe_gains(scans, points, gains);

  if (!kept) balance_colours(engine, scans, points, gains, input.survey);
  const Plan plan = kept ? repeat_plan(options, kept->voxel, report.unit)
                         : make_plan(examine_scan(engine, input, report.unit));
  for (const std::string& reason : plan.reasons) engine.monitor().note(reason);
  const Method& method = plan.method;
  if (!options.constraints.empty())
    input.constraints =
        ConstraintFile(options.constraints).for_scan(survey.extent, input.lattice.voxel);
  input.lattice = plan.lattice;
  engine.monitor().enter(Step::surface,
                         {0, 0, method.form == "graded" ? method.form : method.name});
  std::optional<Regrowth> regrowth;
  std::optional<Meshed> regrown;
  if (kept) {
    input.site = kept->site;
    choices.widen_frame(survey.extent);
    regrown = regrowth.emplace(engine, scans, points, options)
                  .run(choices, [&](const StoredPoints& near, bool dress) {
                    MethodInput part = input;
                    part.points = near;
                    return mesh_part(engine, part, method, gains, choices.frame, dress);
                  });
    if (!regrown || !regrown->dressed || options.exporting.texture)
      balance_colours(engine, scans, points, gains, input.survey);
  }
  Meshed meshed = regrown ? *regrown : Meshed{method.run(engine, input)};
  StoredMesh& mesh = meshed.made.mesh;
  mesh.pieces.keep();
  engine.monitor().enter(Step::checking, {0, double(mesh.totals().vertices)});
  describe_result(report, plan, meshed, survey, engine.monitor());
  if (mesh.totals().faces == 0) {
    throw InputError(fmt::format("no surface found at a voxel of {:g}", mesh.voxel()),
                     "check that the points sample a surface, or try another --voxel");
  }
  if (meshed.made.site) mesh.frame = kept ? choices.frame : bounds_of(mesh);

  ExportOptions exporting = options.exporting;
  if (method.applies_bounds) exporting.bounds.reset();
  const AttributedMesh attributed =
      prepare_export(engine, mesh, points, input.survey, exporting, options.output, meshed.dressed);
  inspect_export(engine, attributed, points, survey, options.exporting, report);
  warn_of_misses(report, plan, exporting.trim || exporting.bounds,
                 near_distance(survey, mesh.voxel()));
  warn_of_disagreements(report, scans);
  warn_of_points(report, survey);
  Reconstruction result{mesh, report, meshed.made.review, attributed, input.survey, points};
  if (!meshed.made.site || options.store.empty() || !can_grow(scans, options)) return result;

  choices = {choices.points,    choices.settings, survey,       mesh.voxel(),
             *meshed.made.site, frame_of(mesh),   choices.views};
  if (is_only_dressed(exporting))
    meshed.dressed = {attributed.mesh, attributed.mesh.clean_when.has_value()};
  if (!regrowth) regrowth.emplace(engine, scans, points, options);
  result.choices = choices.note();
  result.growth = regrowth->note(choices, meshed);
  result.spent = regrowth->spent();
  return result;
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
