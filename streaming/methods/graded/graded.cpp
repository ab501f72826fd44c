#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "streaming/finish/islands.hpp"
#include "streaming/ingest/overhead.hpp"
#include "streaming/ingest/quantum.hpp"
#include "streaming/ingest/survey.hpp"
#include "streaming/methods/graded/declaration.hpp"
#include "streaming/methods/graded/denial.hpp"
#include "streaming/methods/graded/gaps.hpp"
#include "streaming/methods/graded/octree.hpp"
#include "streaming/methods/graded/support.hpp"
#include "streaming/methods/graded/trimming.hpp"
#include "streaming/sight/rays.hpp"
#include "streaming/surface/creases.hpp"
#include "streaming/surface/lightening.hpp"

namespace ashlar::graded {
namespace {

/// In spacings. A level serves from 1 to 2; the typical part of the scan should be well within
/// that.
constexpr double typical_voxel = 1.15;
/// In standard deviations. In a smaller voxel the noise hides most planes.
constexpr double least_voxel_noises = 3;
/// From the air, in spacings: a canal with its quays, or the shadow of a tower.
constexpr double bridged_spacings = 96;
/// Vertices on points. A smaller piece has no shape that anyone could name: it is confetti.
constexpr double ample_support = 150;
/// Lines through a voxel's face. Most voxels that they reach then have one near their centre.
constexpr double carving_density = 2;
/// See `Signs::contradiction`.
constexpr double most_contradiction = 0.015;
/// The coarsest level has up to 16 x 16 voxels, and a plane wants a point in each. Four are ample.
constexpr std::uint64_t ample_points = 1024;
/// In voxels of the finest level. Points that were rounded more coarsely show nothing at all on it.
constexpr double coarsest_quantum = 2;
/// See `Signs`. With more in doubt, the run warns.
constexpr double most_doubtful_share = 0.2;
/// Likewise: so much that could not be scanned from outside makes a room, whatever its size.
constexpr double least_hidden_share = 0.025;
/// Furniture against the walls looks like the pockets of a machine part. It makes a room only of
/// what is as high as one, in metres.
constexpr double least_furnished_share = 0.01, lowest_room = 1.9, highest_room = 6;

Evidence find_evidence(Engine& engine, const MethodInput& input) {
  const Survey& survey = input.survey;
  if (input.site) return Evidence(input.site->evidence);
  if (survey.has_sights) return Evidence::sights;
  const bool airborne = !input.options.exporting.y_up && input.options.scanned_from != "inside" &&
                        !survey.has_normals && survey.steep_share < most_airborne_walls &&
                        !is_uneven(survey) &&
                        ceiling_share(engine, input.points.leaves, survey) < most_airborne_ceilings;
  return airborne ? Evidence::sky : Evidence::none;
}

double hole_voxels(Evidence evidence) {
  return evidence == Evidence::sky ? airborne_hole_voxels : usual_hole_voxels;
}

std::string describe_outside(const Planes& planes) {
  if (planes.evidence == Evidence::sights) return "the scanner";
  if (planes.evidence == Evidence::sky) return "the sky, as in an airborne survey";
  const SignTotals signs = planes.signs.value().totals();
  if (signs.by_directions) return "the way that the scan's normals point";
  return signs.indoors > 0.5
             ? "the inside of its rooms, where the scanner must have stood (or give --scanned-from "
               "outside)"
             : "the open air, where the scanner must have stood (or give --scanned-from inside)";
}

std::vector<std::string> warn_of_sides(const Planes& planes) {
  if (!planes.signs || planes.signs->totals().doubtful < most_doubtful_share) return {};
  return {fmt::format(
      "it is in doubt from which side {:.0f}% of the surface was scanned, so it may face the wrong "
      "way; give --scanned-from inside or outside, or --y-up if y points up",
      100 * planes.signs->totals().doubtful)};
}

/// A box seen from within is the same cloud as a block. Only what stands in it tells them apart.
bool is_furnished_room(const MethodInput& input, const SignTotals& signs) {
  const Vec3d size = input.survey.extent.size();
  const ExportOptions& exporting = input.options.exporting;
  const double height =
      (exporting.y_up ? size.y : size.z) * Unit({}, input.points.crs, exporting.unit).metres().z;
  const bool habitable = height > lowest_room && height < highest_room;
  return signs.indoors > 0.5 && (signs.by_directions || signs.hidden > least_hidden_share ||
                                 (habitable && signs.furnished > least_furnished_share));
}

bool are_too_few(const MethodInput& input, const Planes& planes) {
  return planes.accepted() == 0 && input.survey.flat && input.points.count < ample_points;
}

void require_planes(const MethodInput& input, const Planes& planes) {
  if (are_too_few(input, planes)) {
    throw InputError(fmt::format("no surface: {} points are too few for crust to find planes in",
                                 input.points.count),
                     "give --method sheet and no --surface, for an open mesh; or a denser scan");
  }
  if (planes.accepted() == 0) {
    throw InputError(
        "no surface: on no scale do the points lie in planes; they fill a volume or follow curves",
        "check the file's columns and units");
  }
}

MethodResult mesh_octree(Engine& engine, const MethodInput& input, std::vector<Level> levels,
                         Evidence evidence, const OctreeOptions& options) {
  Pyramid sums;
  for (const Level& level : levels) sums.levels.push_back(level.sums);
  std::optional<RayLayer> rays;
  if (has_whole_rays(input)) {
    std::vector<AnyLayer> maps;
    maps.reserve(levels.size());
    for (const Level& level : levels) maps.push_back(level.map);
    rays = route_rays(engine, input, maps, {carving_density});
  }
  if (rays && !input.options.keep_moved) {
    const EmptyLayer empty = find_empty_space(engine, *rays);
    for (Level& level : levels) level.empty = empty;
  }
  Trimmed trimmed{extract(engine, label_levels(engine, std::move(levels), evidence, options))};
  trimmed.mesh = split_creases(engine, trimmed.mesh);
  if (!options.closing) {
    trimmed.mesh = settle_support(engine, trimmed.mesh, sums, rays);
    rays.reset();
    trimmed =
        trim_to_data(engine, std::move(trimmed.mesh), input.options.holes, hole_voxels(evidence));
  }
  const PrunedMesh pruned = remove_islands(engine, trimmed.mesh, {0, ample_support});
  return {pruned.mesh, pruned.islands, {}, trimmed.holes_filled};
}

bool lightens(const ReconstructOptions& options) {
  return !options.uniform && options.tolerance.value_or(1) > 0;
}

/// From the air, walls and tops need the surfels of every level. An even scan without lines of
/// sight may have no inside, and its seams are measured on one level.
bool has_flats(const MethodInput& input, Evidence evidence) {
  return lightens(input.options) &&
         (evidence == Evidence::sights || (evidence == Evidence::none && is_uneven(input.survey)));
}

/// Fills in `contrast` first.
Planes find_site_planes(Engine& engine, const MethodInput& input, Evidence evidence,
                        Contrast& contrast) {
  if (lightens(input.options))
    contrast = Contrast(engine, input, count_plane_levels(input) + most_coarsening);
  Planes planes = find_planes(engine, input, evidence, sign_options(input.options),
                              has_flats(input, evidence) ? &contrast : nullptr);
  contrast.end_at(int(planes.levels.size()) + most_coarsening);
  return planes;
}

/// It has the flats, and lies above the local planes.
int coarsest_level(const Planes& planes) {
  int level = int(planes.levels.size());
  const SurfelTotals last = planes.levels.back().totals();
  return std::max(most_coarsening, level - int(last.flats > 0 && last.flats == last.accepted));
}

SiteChoices choose(Engine& engine, const MethodInput& input, const Planes& planes) {
  const double quantum =
      measure_quantum(engine, input.scans, input.points.as_read.value_or(input.points.leaves));
  return {int(planes.evidence),
          std::min(quantum, coarsest_quantum * input.lattice.voxel),
          std::min(input.options.holes.size.value_or(bridged_spacings * input.survey.spacing),
                   input.survey.width()),
          int(planes.levels.size()),
          0,
          coarsest_level(planes)};
}

MethodResult reconstruct(Engine& engine, const MethodInput& input, bool closed) {
  Contrast contrast;
  Planes planes = find_site_planes(engine, input, find_evidence(engine, input), contrast);
  require_planes(input, planes);
  OctreeOptions options = {};
  SiteChoices site = input.site ? *input.site : choose(engine, input, planes);
  options.levels = site.levels;
  options.surfels = {input.survey.noise, site.quantum,
                     input.options.uniform ? 0 : input.options.tolerance, contrast};
  // A solid, or a wide fill, needs a root that holds the whole scan in a few voxels.
  if (!closed && !input.options.holes.size) options.surfels.coarsest_level = site.coarsest_level;
  const GapOptions gaps{site.gap_width, input.options.holes.kept};
  const Evidence evidence = planes.evidence;
  Facets facets = find_facets(engine, planes, options.surfels);
  planes.levels.clear();
  std::vector<Denied> denied;
  if (!input.options.keep_moved && has_whole_rays(input))
    denied = drop_denied(engine, input, facets);
  if (evidence == Evidence::sky) fill_gaps(engine, facets, input.lattice, gaps);
  // The first levels are held until the next are mapped, since they share their surfels.
  std::vector<Level> levels = map_levels(engine, planes, facets, options);
  if (closed) {
    // Walls at the rim would have no thickness left, if the sides stood there.
    std::optional<StoredMesh> open;
    if (evidence == Evidence::sky || input.survey.steep_share < most_airborne_walls)
      open = mesh_octree(engine, input, levels, evidence, options).mesh;
    const Closing& closing = options.closing.emplace(engine, input.survey, input.lattice, open);
    engine.monitor().note(
        closing.base()
            ? fmt::format("The solid's sides stand on the rim, and its base lies at z = {:.7g}.",
                          *closing.base())
            : "The scan is more than terrain, so the solid is cut off by a box around it.");
    levels = map_levels(engine, planes, facets, options);
  }
  if (input.options.uniform) {
    // One size everywhere is the finest level along all of the graded mesh.
    options.refined = mesh_octree(engine, input, levels, evidence, options).mesh;
    levels = map_levels(engine, planes, facets, options);
  }
  const std::vector<std::string> warnings = warn_of_sides(planes);
  site.levels = int(levels.size());
  if (!options.surfels.contrast.steps().empty())
    site.field_steps = options.surfels.contrast.steps();
  facets.clear();
  MethodResult result = mesh_octree(engine, input, std::move(levels), evidence, options);
  if (lightens(input.options))
    result.mesh = lighten_mesh(engine, result.mesh, options.surfels.contrast);
  result.denied = std::move(denied);
  result.warnings = warnings;
  if (!closed) result.site = site;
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
  const double least = least_voxel_noises * survey.noise;
  double voxel =
      round_voxel(std::min(std::max(typical_voxel * survey.spacing, least), survey.width() / 16));
  while (voxel / 2 >= std::max(survey.dense_spacing, least)) voxel /= 2;
  return voxel;
}

Appraisal appraise(Engine& engine, const MethodInput& input) {
  const Evidence evidence = find_evidence(engine, input);
  announce_planes(engine, input, evidence);
  Contrast contrast;
  const Planes planes = find_site_planes(engine, input, evidence, contrast);
  for (const SurfelLayer& level : planes.levels) level.keep();
  if (planes.signs) planes.signs->keep();
  return {describe_outside(planes),
          planes.signs && planes.signs->totals().contradiction > most_contradiction,
          are_too_few(input, planes),
          planes.signs && is_furnished_room(input, planes.signs->totals()), hole_voxels(evidence)};
}

}  // namespace ashlar::graded
