// Pulli et al., "Robust Meshes from Multiple Range Maps", 1997. See docs/developers/carve.md.
#include <fmt/core.h>

#include "src/mesh/core/contour.hpp"
#include "streaming/finish/fitting.hpp"
#include "streaming/finish/islands.hpp"
#include "streaming/ingest/pyramid.hpp"
#include "streaming/ingest/survey.hpp"
#include "streaming/methods/carve/declaration.hpp"
#include "streaming/methods/carve/outliers.hpp"
#include "streaming/surface/faceting.hpp"

namespace ashlar {
namespace {

using namespace carve;

/// Of the vertices. With fewer next to points, the mesh is mostly the walls of shadows.
constexpr double least_share_on_points = 0.6;
/// Of its points. If the median view loses more to the others, they are out of register.
constexpr double most_typical_loss = 0.15;

double median_footprint(const Views& views) {
  std::vector<double> sides;
  for (const View& view : views.all()) sides.push_back(view.sensor.footprint);
  std::sort(sides.begin(), sides.end());
  return sides[sides.size() / 2];
}

/// Nothing here depends on the voxel, and little on one view more, so that votes can be used again.
Rules choose_rules(const MethodInput& input, const RangeMaps& maps) {
  const ReconstructOptions& options = input.options;
  const std::optional<Bounds>& bounds = options.exporting.bounds;
  const bool backdrop =
      std::ranges::all_of(maps.missing, [](float depth) { return depth == unknown_depth; });
  const double noise = input.survey.noise;
  return {bounds.value_or(input.survey.extent.grown(input.survey.width() / 12)),
          backdrop && !bounds,
          options.tolerance.value_or(noise > 0 ? std::ldexp(1.0, std::ilogb(3 * noise)) : 0),
          votes_option(options)};
}

struct Carved {
  Octree octree;
  Pyramid pyramid;
  Culled culled;
};

Carved carve_at(Engine& engine, const MethodInput& input, const RangeMaps& maps,
                const Lattice& lattice, const Rules& rules) {
  const std::string& order = order_option(input.options);
  const std::size_t group = order == "sequential" ? 1 : order == "hybrid" ? 16 : maps.views.size();
  const Octree octree = carve_octree(engine, maps, lattice, rules, group);
  const Pyramid pyramid =
      build_pyramid(engine, input.points.all(), lattice, 1, usual_summing(input.survey));
  return {octree, pyramid, cull_outliers(engine, input, pyramid.levels[0], maps, octree, rules)};
}

/// \param shell whether to keep only what lies just behind the points
StoredMesh extract(Engine& engine, const Octree& octree, const SumsLayer& kept, bool shell) {
  constexpr int halo = 4;
  const auto kernel = [&](const Brick& brick, Output<MeshLayer>& output, const Near<VotesLayer>&,
                          const Near<SumsLayer>& near_points) {
    const Window& window = near_points.window;
    BitGrid points(window.box);
    for_each_item(kept, window, [&](const VoxelSum& voxel) { points.set(voxel.key.cell()); });
    const BitGrid carved = octree.carved(window);
    const BitGrid near = points.dilated_cube(2);
    // Between the views' cones lie slivers that nobody saw. What is thin needs points to stay.
    const BitGrid plausible =
        shell ? points.dilated_cube(1)
              : (~carved.dilated_cube(1)).dilated_cube(1) | points.dilated_cube(1);
    const MeshPiece piece = contour(plausible - carved, brick.core(), [&](Vec3i voxel, int axis) {
      const bool on_points = near[voxel] && near[voxel + Vec3i::unit(axis)];
      return MeshVertex{{},
                        (Vec3i::all(1) + Vec3i::unit(axis)) * (subvoxel / 2),
                        std::uint8_t(on_points ? 0 : 255)};
    });
    write_brick(output, brick, piece);
    output.totals.on_points = std::ranges::count(piece.vertices, 0, &MeshVertex::sample_distance);
  };
  const auto votes = reads(octree.levels[0], 1).taking(200);
  const auto voxels = reads(kept, halo).taking(600);
  const auto memory = [](const Brick& brick) { return 8 * brick.core().grown(1).volume(); };

  return {map_bricks<MeshLayer>(
      engine,
      {.name = "extract", .options = Fingerprint::of(shell), .grain = 32, .more_bytes = memory},
      kernel, shell ? votes : Reading(votes).reaching(halo),
      shell ? Reading(voxels).reaching(halo) : voxels)};
}

void warn(const MethodInput& input, const Views& views, MethodResult& result) {
  const double voxel = result.mesh.voxel();
  if (const double least = std::max(median_footprint(views), input.survey.noise); voxel < least) {
    result.warnings.push_back(
        fmt::format("the voxel of {:g} is finer than a pixel or the noise, {:.3g}, so the carving "
                    "is less robust; give a larger --voxel",
                    voxel, least));
  }
  for (const ViewReport& view : result.views) {
    if (view.conflicts)
      result.warnings.push_back(fmt::format(
          "view {} conflicts with the others; register it again, leave it out, or give --votes 2",
          view.name));
  }
  const auto binned = [](const ViewReport& view) { return view.residual > largest_residual; };
  if (const auto first = std::ranges::find_if(result.views, binned); first != result.views.end()) {
    result.warnings.push_back(fmt::format(
        "no sensor fits the grid of {} views, such as {}; their points were binned by direction",
        std::ranges::count_if(result.views, binned), first->name));
  }
}

}  // namespace

MethodResult carve::run(Engine& engine, const MethodInput& input) {
  const Survey& survey = input.survey;
  const ReconstructOptions& options = input.options;
  const FittedViews fitted = fit_views(engine, input.points);
  Lattice lattice = input.lattice;
  // Overlapping views are far denser together than each is alone.
  if (!options.voxel && !options.depth)
    lattice.voxel = std::max(
        lattice.voxel,
        round_voxel(std::min(std::max(1.25 * median_footprint(fitted.views), 3 * survey.noise),
                             survey.width() / 16)));
  const RangeMaps maps = build_range_maps(engine, input, fitted);
  const Rules rules = choose_rules(input, maps);
  if (max_component(rules.domain.size()) > 64 * survey.width() ||
      !rules.domain.overlaps(survey.extent)) {
    throw UsageError("--bounds misses the scan, or is over 64 times as wide",
                     "give the box around what is to be meshed, in world coordinates");
  }
  Carved carved = carve_at(engine, input, maps, lattice, rules);
  for (int retry = 0;
       retry < 2 && !options.voxel && !options.depth &&
       carved.culled.typical_loss > most_typical_loss && 32 * lattice.voxel < survey.width();
       ++retry) {
    engine.monitor().note(fmt::format(
        "The views disagree by more than a voxel of {}, so the voxel is doubled.",
        Unit(input.scans, input.points.crs, options.exporting.unit).exactly(lattice.voxel)));
    lattice = lattice.coarser(1);
    carved = carve_at(engine, input, maps, lattice, rules);
  }
  auto& [octree, pyramid, culled] = carved;

  FitOptions fit = fit_options_for(survey, lattice.voxel);
  fit.trust = 1;
  // Wider fits would drag the walls of shadows towards the points.
  fit.attempts = 1;
  fit.slack = float(std::min(1 + rules.tolerance / lattice.voxel, 4.0));
  fit.radius = std::max(fit.radius, 1.5F + fit.slack);
  pyramid.levels = {culled.kept};
  extend_pyramid(engine, pyramid, 1 + fit.level(fit.attempts - 1));

  StoredMesh rough = extract(engine, octree, culled.kept, false);
  // From a few places, the boundary of what was seen is mostly shadows, which hide the rest.
  const bool shell =
      rules.solid_beyond && carve::missing_option(options).empty() &&
      double(rough.totals().on_points) < least_share_on_points * double(rough.totals().vertices);
  if (shell) {
    engine.monitor().note(
        "Most of the space lies in shadow, so the mesh is a shell behind the points. Give "
        "--missing unknown to keep the shadows.");
    rough = extract(engine, octree, culled.kept, true);
  }
  PrunedMesh pruned = remove_islands(engine, StoredMesh(std::move(rough)), {0.25});
  const StoredMesh placed = smooth_and_fit(engine, std::move(pruned.mesh), pyramid, fit);
  MethodResult result{facet_mesh(engine, input, placed, false), pruned.islands, {}};
  result.views = std::move(culled.views);
  warn(input, maps.views, result);
  return result;
}

}  // namespace ashlar
