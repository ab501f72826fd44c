#include "streaming/run/pipeline.hpp"

#include <fmt/core.h>

#include "src/io/read/constraint_file.hpp"
#include "streaming/align/alignment.hpp"
#include "streaming/align/balancing.hpp"
#include "streaming/align/pose_file.hpp"
#include "streaming/export/export.hpp"
#include "streaming/export/point_export.hpp"
#include "streaming/finish/inspection.hpp"
#include "streaming/finish/islands.hpp"
#include "streaming/finish/orientation.hpp"
#include "streaming/finish/untangling.hpp"
#include "streaming/ingest/pyramid.hpp"
#include "streaming/run/choice.hpp"
#include "streaming/run/estimate.hpp"

namespace ashlar {
namespace {

/// Shares of the scanned area, and of the points: with less on the mesh, the run warns.
constexpr double least_cover = 0.9, least_near_share = 0.9;
/// Of the points. More that are missed in one place are a part of the scan, and no outliers.
constexpr double most_missed_together = 0.01;
/// Of the mesh's area.
constexpr double most_filled_share = 0.4;
constexpr std::size_t most_places = 3;

/// \param scale what the last digit or two should show
std::string describe_place(Vec3d at, double scale) {
  const int digits = std::clamp(1 - int(std::floor(std::log10(scale))), 0, 12);
  return fmt::format("({0:.{3}f}, {1:.{3}f}, {2:.{3}f})", at.x, at.y, at.z, digits);
}

std::string describe_places(const std::vector<Miss>& misses) {
  if (misses.empty()) return ", scattered all over";
  std::string text;
  for (std::size_t i = 0; i < std::min(most_places, misses.size()); ++i)
    text += fmt::format("{} {:.1f}% around {}", i == 0 ? ";" : ",", 100 * misses[i].share,
                        describe_place(misses[i].centre, misses[0].radius));
  return text;
}

std::string remedy_for_misses(const Report& report, const Plan& plan) {
  if (plan.graded)
    return "Foliage, wires, strays and parts thinner than their spacing make no surface";
  if (report.mesh.misses.empty()) return "If they are not outliers, try a larger --voxel";
  if (plan.method.closed)
    return fmt::format(
        "For an open surface there try --surface open; for a thin part, --voxel {:g}",
        report.voxel / 2);
  return fmt::format(
      "If the points there are sparse, try --voxel {:g}; vegetation and wires make no surface",
      2 * report.voxel);
}

/// A point farther from the mesh is missed.
double near_distance(const Survey& survey, double voxel) {
  return std::max({2 * voxel, 3 * survey.noise, survey.spacing});
}

void judge(Report& report, const Plan& plan, bool cropped, double near) {
  const Inspection& mesh = report.mesh;
  if (plan.method.closed && !cropped && !mesh.watertight)
    report.warnings.emplace_back("the mesh is not a closed manifold");
  if (mesh.cover.value_or(1) < least_cover) {
    report.warnings.push_back(fmt::format(
        "the mesh misses {:.0f}% of the scanned area{}. {}", 100 * (1 - mesh.cover.value_or(1)),
        describe_places(mesh.uncovered),
        plan.graded ? "The points there may be too noisy, or from scans that disagree"
                    : "One voxel size does not suit all of the scan; crust with --surface open or "
                      "closed, and without --uniform, follows the spacing"));
  }
  if (mesh.near_share < least_near_share ||
      (!mesh.misses.empty() && mesh.misses[0].share > most_missed_together)) {
    report.warnings.push_back(fmt::format(
        "the mesh misses the data: {:.1f}% of the points lie more than {} from it{}. {}",
        100 * (1 - mesh.near_share), plan.graded ? "two voxels" : fmt::format("{:.3g}", near),
        describe_places(mesh.misses), remedy_for_misses(report, plan)));
  }
  if (mesh.filled_share > most_filled_share) {
    report.warnings.push_back(fmt::format(
        "{:.0f}% of the mesh spans holes and is backed by no points", 100 * mesh.filled_share));
  }
}

void note_denied(const std::vector<Denied>& denied, Monitor& monitor) {
  for (const bool reflections : {false, true}) {
    double area = 0;
    const Denied* largest = nullptr;
    for (const Denied& one : denied) {
      if ((one.reflection != 0) != reflections) continue;
      area += one.area;
      if (largest == nullptr && !one.bounds.empty()) largest = &one;
    }
    if (largest == nullptr) continue;
    monitor.note(fmt::format(
        "left out an area of {:.3g} that {}, the largest part around {}; --keep-moved keeps it",
        area,
        reflections ? "was seen only in a mirror"
                    : "has moved, since other stations saw through it",
        describe_place((largest->bounds.low + largest->bounds.high) / 2,
                       max_component(largest->bounds.size()))));
  }
}

void warn_of_disagreements(Report& report, const ScanSet& scans) {
  const std::vector<Disagreement>& pairs = report.mesh.disagreements;
  for (std::size_t i = 0; i < std::min(most_places, pairs.size()); ++i) {
    const auto name = [&](std::uint32_t scan) {
      return scans.at(scan).source.path.filename().string();
    };
    report.warnings.push_back(fmt::format(
        "{} and {} disagree by {:.2g} around {}{}; {}", name(pairs[i].scan), name(pairs[i].other),
        pairs[i].offset, describe_place(pairs[i].position, pairs[i].offset),
        i + 1 == most_places && pairs.size() > most_places
            ? fmt::format(", and {} more pairs by less", pairs.size() - most_places)
            : "",
        report.alignment ? "register them again, or leave one out"
                         : "give --align to refine their poses"));
  }
}

/// Moves the points, and surveys them anew.
Alignment align_scans(Engine& engine, const ScanSet& scans, const ReconstructOptions& options,
                      StoredPoints& points, Survey& survey) {
  if (!options.poses.empty()) require_one_pose_each(scans, Viewpoints(scans, points));
  AlignedPoints aligned = align_points(engine, scans, points, survey);
  const Alignment& found = aligned.alignment;
  const auto farthest = std::ranges::max_element(found.views, {}, &AlignedView::moved);
  if (farthest == found.views.end() || farthest->moved == 0) {
    engine.monitor().note("--align moved nothing, since no two scans overlap on a surface");
    return found;
  }
  engine.monitor().note(
      fmt::format("aligned the scans: they disagreed by {:.2g}, and now by {:.2g}; {} moved most, "
                  "by {:.2g}",
                  found.before, found.after, farthest->name, farthest->moved));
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
  if (options.align) report.alignment = align_scans(engine, scans, options, points, survey);
  const Lattice lattice{voxel_for(survey, options), options.brick};
  engine.monitor().note(fmt::format("{} points from {} file{}, spacing {:.3g}, noise {:.3g}",
                                    points.count, scans.size(), scans.size() == 1 ? "" : "s",
                                    survey.spacing, survey.noise));
  const double area = double(points.count) * survey.spacing * survey.spacing;
  validate_export(options.output, options.exporting, lattice.voxel,
                  area / (lattice.voxel * lattice.voxel));
  if (engine.leads()) {
    require_room(
        options,
        estimate_run(scans, points, area / (lattice.voxel * lattice.voxel), options),
        engine.monitor());
  }
  engine.monitor().enter(Step::measuring, {0, area / (lattice.voxel * lattice.voxel)});
  report.gains = balance_colours(engine, scans, points, options.exporting, survey);
  MethodInput input{scans, points, survey, lattice, options};
  const Plan plan = make_plan(engine, input);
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
    engine.monitor().note(fmt::format("{} took a voxel of {:g}", method.name, voxel));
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
  note_denied(made.denied, engine.monitor());
  report.normals = made.normals;
  report.weak_regions = made.weak_regions;
  report.residual = made.residual;
  if (made.normals && survey.has_normals && made.normals->missing + made.normals->reversed > 0)
    engine.monitor().note(
        fmt::format("repaired the normals: {} were zero, and {} faced the wrong way",
                    made.normals->missing, made.normals->reversed));
  report.warnings = made.warnings;
  ExportOptions exporting = options.exporting;
  if (method.applies_bounds) exporting.bounds.reset();
  const AttributedMesh attributed =
      prepare_export(engine, made.mesh, points, survey, exporting, options.output);
  inspect_export(engine, attributed, points, survey, options.exporting, report);
  judge(report, plan, exporting.trim || exporting.bounds, near_distance(survey, voxel));
  warn_of_disagreements(report, scans);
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
