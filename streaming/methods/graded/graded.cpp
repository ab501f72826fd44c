#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "streaming/finish/islands.hpp"
#include "streaming/ingest/overhead.hpp"
#include "streaming/ingest/quantum.hpp"
#include "streaming/ingest/survey.hpp"
#include "streaming/methods/graded/declaration.hpp"
#include "streaming/methods/graded/lightening.hpp"
#include "streaming/methods/graded/octree.hpp"
#include "streaming/methods/graded/trimming.hpp"

namespace ashlar::graded {
namespace {

/// In spacings. A level serves from 1 to 2; the typical part of the scan should be well within
/// that.
constexpr double typical_voxel = 1.15;
/// The sides and the base of a closed site have at most this many voxels across.
constexpr int solid_voxels = 192;
/// In those voxels, between the data and the sides or the base.
constexpr double solid_margin = 2;
/// From the air, in spacings: a canal with its quays, or the shadow of a tower.
constexpr double bridged_spacings = 96;
/// Vertices on points. A smaller piece has no shape that anyone could name: it is confetti.
constexpr double ample_support = 150;
/// See `Signs::contradiction`.
constexpr double most_contradiction = 0.015;
/// The coarsest level has up to 16 x 16 voxels, and a plane wants a point in each. Four are ample.
constexpr std::uint64_t ample_points = 1024;
/// In voxels of the finest level. Points that were rounded more coarsely show nothing at all on it.
constexpr double coarsest_quantum = 2;

Evidence find_evidence(Engine& engine, const MethodInput& input) {
  const Survey& survey = input.survey;
  if (survey.has_sights) return Evidence::sights;
  const bool airborne = !survey.has_normals && survey.steep_share < most_airborne_walls &&
                        !is_uneven(survey) &&
                        ceiling_share(engine, input.points.leaves, survey) < most_airborne_ceilings;
  return airborne ? Evidence::sky : Evidence::none;
}

std::string describe_outside(Evidence evidence) {
  if (evidence == Evidence::sights) return "the side of the stations";
  if (evidence == Evidence::sky) return "the sky, as in an airborne survey";
  return "the side that the ground, the sky and the rest of the scan suggest, or the normals";
}

bool are_too_few(const MethodInput& input, const Planes& planes) {
  return planes.own() == 0 && input.survey.flat && input.points.count < ample_points;
}

void require_planes(const MethodInput& input, const Planes& planes) {
  if (are_too_few(input, planes)) {
    throw InputError(fmt::format("no surface: {} points are too few for crust to find planes in",
                                 input.points.count),
                     "give --method sheet and no --surface, for an open mesh; or a denser scan");
  }
  if (planes.own() == 0) {
    throw InputError(
        "no surface: on no scale do the points lie in planes; they fill a volume or follow curves",
        "check the file's columns and units");
  }
}

OctreeOptions box_in(const MethodInput& input) {
  OctreeOptions options;
  while (input.survey.width() > solid_voxels * input.lattice.coarser(options.solid_level).voxel)
    ++options.solid_level;
  options.solid =
      input.survey.extent.grown(solid_margin * input.lattice.coarser(options.solid_level).voxel);
  return options;
}

MethodResult mesh_octree(Engine& engine, const MethodInput& input, std::vector<Level> levels,
                         Evidence evidence, const OctreeOptions& options) {
  Trimmed trimmed{extract(engine, label_levels(engine, std::move(levels), evidence, options))};
  if (!options.solid)
    trimmed = trim_to_data(engine, std::move(trimmed.mesh), input.options.holes,
                           evidence == Evidence::sky ? airborne_hole_voxels : usual_hole_voxels);
  const PrunedMesh pruned = remove_islands(engine, trimmed.mesh, {0, ample_support});
  return {pruned.mesh, pruned.islands, {}, trimmed.holes_filled};
}

MethodResult reconstruct(Engine& engine, const MethodInput& input, bool closed) {
  Planes planes = find_planes(engine, input, find_evidence(engine, input));
  require_planes(input, planes);
  OctreeOptions options = closed ? box_in(input) : OctreeOptions{};
  options.surfels = {input.survey.noise,
                     std::min(measure_quantum(engine, input.scans, input.points.leaves),
                              coarsest_quantum * input.lattice.voxel),
                     input.options.uniform ? 0 : input.options.tolerance};
  const bool lightens = options.surfels.tolerance.value_or(1) > 0;
  if (lightens)
    options.surfels.contrast = Contrast(engine, input, int(planes.levels.size()) + most_coarsening);
  if (!closed)
    options.bridged = input.options.holes.size.value_or(bridged_spacings * input.survey.spacing);
  options.kept_holes = input.options.holes.kept;
  const Evidence evidence = planes.evidence;
  std::vector<Level> levels = map_levels(engine, planes, options);
  if (input.options.uniform) {
    // One size everywhere is the finest level along all of the graded mesh.
    options.refined = mesh_octree(engine, input, levels, evidence, options).mesh;
    levels = map_levels(engine, planes, options);
  }
  planes.levels.clear();
  MethodResult result = mesh_octree(engine, input, std::move(levels), evidence, options);
  if (lightens) result.mesh = lighten_mesh(engine, result.mesh, options.surfels.contrast);
  return result;
}

}  // namespace

Method method(bool closed) {
  constexpr auto run_open = [](Engine& engine, const MethodInput& input) {
    return reconstruct(engine, input, false);
  };
  constexpr auto run_closed = [](Engine& engine, const MethodInput& input) {
    return reconstruct(engine, input, true);
  };
  return {
      .name = "crust", .run = closed ? +run_closed : +run_open, .closed = closed, .form = "graded"};
}

double finest_voxel(const Survey& survey) {
  const double least = 2 * survey.noise;
  double voxel =
      round_voxel(std::min(std::max(typical_voxel * survey.spacing, least), survey.width() / 16));
  while (voxel / 2 >= std::max(survey.dense_spacing, least)) voxel /= 2;
  return voxel;
}

Appraisal appraise(Engine& engine, const MethodInput& input) {
  const Evidence evidence = find_evidence(engine, input);
  announce_planes(engine, input, evidence);
  const Planes planes = find_planes(engine, input, evidence);
  for (const SurfelLayer& level : planes.levels) level.keep();
  if (planes.signs) planes.signs->keep();
  return {describe_outside(evidence),
          planes.signs && planes.signs->totals().contradiction > most_contradiction,
          are_too_few(input, planes)};
}

}  // namespace ashlar::graded
