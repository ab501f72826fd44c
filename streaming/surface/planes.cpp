#include "streaming/surface/planes.hpp"

#include <algorithm>
#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "src/surface/flats.hpp"
#include "streaming/ingest/pyramid.hpp"
#include "streaming/surface/signs.hpp"

namespace ashlar {
namespace {

/// No surface is looked for on levels that have fewer voxels across the scan.
constexpr int least_voxels = 8;
/// A level is too coarse if so few faces of its voxels would make up the whole scan.
constexpr double least_faces = 300;
/// Of the points. Fewer that lack a line of sight are left out, rather than oriented by patches.
constexpr double most_blind_share = 0.005;
/// Of all levels, for each of the finest that has points. It serves only to tell the time left.
/// From the air, walls that have no points come on top.
constexpr double vertices_per_voxel = 1.5, vertices_per_airborne_voxel = 2.4;

/// The level below, if there is one. A kernel gets a function that visits the brick's children.
struct ChildReading {
  static constexpr int halo = 0;
  const SurfelLayer* below;

  using Children = std::function<void(const std::function<void(Array<Surfel>, Vec3i corner)>&)>;
  void declare(Stage& stage) const {
    if (below != nullptr) stage.inputs.push_back(*below);
  }
  void list_bricks(BrickSet& bricks, bool /*leads*/) const {
    if (below != nullptr) bricks.add_content(*below);
  }
  [[nodiscard]] Children near(const Brick& brick, const Lattice& /*lattice*/) const {
    return [this, brick](const auto& visit) {
      if (below == nullptr) return;
      for_each_record(
          *below, Window::around(brick, 0).coarser(-1),
          [&](const Entry& entry, Vec3i corner) { visit(below->read(entry).items, corner); });
    };
  }
  [[nodiscard]] std::size_t memory(const Brick& brick, const Lattice& /*lattice*/) const {
    return below == nullptr
               ? 0
               : 2 * sizeof(Surfel) * count_near(*below, Window::around(brick, 0).coarser(-1));
  }
};
using Children = ChildReading::Children;

Below look_below(const Brick& brick, const Children& children) {
  Below below(brick.core());
  children([&](Array<Surfel> some, Vec3i corner) { below.add_children(some, corner); });
  return below;
}

/// What a level needs to find its flats.
struct FlatFinder {
  const MethodInput& input;
  const Contrast& contrast;
  int level, levels_above;
  SumsLayer cubes;

  [[nodiscard]] static Window cubes_around(const Brick& brick, int halo) {
    return Window::around(brick, 0).coarser(flat_levels).grown(halo);
  }
  /// Most bricks of the finest levels are not, and need not be looked at.
  [[nodiscard]] bool is_near_crowd(const Brick& brick) const {
    bool crowded = false;
    for_each_item(cubes, cubes_around(brick, crowd_halo),
                  [&](const VoxelSum& cube) { crowded |= is_crowded(cube); });
    return crowded;
  }
  [[nodiscard]] FlatRule rule(const Brick& brick) const {
    const Window core = Window::around(brick, 0);
    const Lattice lattice = input.lattice.coarser(level);
    return {contrast.needed(level, core) | contrast.needed(level + 1, core.coarser(1)).refined(),
            gather(cubes, cubes_around(brick, overview_halo)),
            float(input.survey.noise / lattice.voxel),
            tolerance_on(input.options.tolerance, lattice), levels_above};
  }
  [[nodiscard]] std::vector<AnyLayer> layers() const {
    std::vector<AnyLayer> all = contrast.layers(level, level + flat_levels);
    all.push_back(cubes);
    return all;
  }
};

SurfelLayer fit_level(Engine& engine, const SumsLayer& sums, const SurfelLayer* below,
                      Evidence evidence, const std::optional<FlatFinder>& flats) {
  const auto kernel = [&](const Brick& brick, Output<SurfelLayer>& output, Declared,
                          const Near<SumsLayer>& near, const Children& children) {
    if (sums.find(brick.at).empty()) return;
    // Flats, and points that are too sparse for a plane here, leave work for the next level.
    const auto leave_work = [&] {
      output.totals.surfels = std::max<std::uint64_t>(output.totals.surfels, 1);
    };
    if (flats &&
        (below == nullptr || count_near(*below, Window::around(brick, 0).coarser(-1)) == 0) &&
        !flats->is_near_crowd(brick))
      return leave_work();
    Window window = near.window;
    if (evidence == Evidence::sky)
      window.box =
          window.box.clipped({{-plane_halo, -plane_halo, -wall_halo},
                              Vec3i{plane_halo, plane_halo, wall_halo} + brick.core().high});
    const Below below = look_below(brick, children);
    if (!below.flats.empty()) leave_work();
    const auto own = sums.read(brick);
    if (std::ranges::all_of(own.voxels,
                            [&](const VoxelSum& voxel) { return below.taken[voxel.key.cell()]; }))
      return;
    write_surfels(output, brick,
                  fit_planes(gather(sums, window), below, brick.core(), evidence,
                             flats ? std::optional(flats->rule(brick)) : std::nullopt));
    leave_work();
  };
  Fingerprint options = Fingerprint::of(int(evidence));
  if (flats)
    options.add(Fingerprint::of(flats->input.survey.noise,
                                flats->input.options.tolerance.value_or(-1), flats->levels_above));
  return map_bricks<SurfelLayer>(
      engine,
      {.name = "planes",
       .options = options,
       .grain = 12,
       .bytes_per_voxel = flats ? 13U : 7U,
       .more_bricks =
           [&](BrickSet& bricks) {
             if (flats) return bricks.add_content(flats->cubes, crowd_halo * flat_edge, true);
             bricks.add_records(sums);
           },
       .packed = true,
       .items = items_in(sums)},
      kernel, also_reads(flats ? flats->layers() : std::vector<AnyLayer>()),
      reads(sums, evidence == Evidence::sky ? wall_halo : plane_halo).taking(160),
      ChildReading{below});
}

SurfelLayer accept_level(Engine& engine, const SurfelLayer& planes, const SurfelLayer* below,
                         Evidence evidence, bool in_patches) {
  const auto kernel = [&](const Brick& brick, Output<SurfelLayer>& output,
                          const Near<SurfelLayer>& near, const Children& children) {
    std::vector<Surfel> surfels = accept_planes(
        in_key_order(near.gathered()), look_below(brick, children), brick.core(), evidence);
    if (in_patches) grow_patches(surfels, brick.core());
    write_surfels(output, brick, surfels);
  };
  return map_bricks<SurfelLayer>(engine,
                                 {.name = "accept",
                                  .options = Fingerprint::of(int(evidence), in_patches),
                                  .bytes_per_voxel = 7,
                                  .packed = true,
                                  .items = items_in(planes)},
                                 kernel, reads(planes, accept_halo).taking(5 * sizeof(Surfel)),
                                 ChildReading{below});
}

/// Scattered strays, such as reflections, lie in some plane on the scale of the whole scan. A small
/// scan keeps the level that holds most of it.
bool ends_in_strays(const Planes& planes) {
  if (planes.levels.back().totals().flats > 0) return false;
  double area = 0;  // In faces of the coarsest voxel.
  for (const SurfelLayer& level : planes.levels) area = area / 4 + double(level.totals().accepted);
  return planes.levels.back().totals().accepted == 0 ||
         (area < least_faces && area < double(planes.accepted()) / 2);
}

int count_possible_levels(const MethodInput& input) {
  int count = 1;
  while (input.lattice.coarser(count).voxel * least_voxels <= input.survey.width()) ++count;
  return count;
}

bool needs_patches(const Survey& survey, Evidence evidence) {
  return evidence == Evidence::none ||
         (evidence == Evidence::sights && survey.blind_share > most_blind_share);
}

/// \param first the finest level that is to have any
Planes fit_levels(Engine& engine, const MethodInput& input, Planes planes, const Contrast* contrast,
                  int first) {
  Pyramid& pyramid = planes.pyramid;
  const bool told = input.site && first == 0;
  const int levels = told ? count_plane_levels(input) : count_possible_levels(input);
  for (int level = first; level < levels; ++level) {
    extend_pyramid(engine, pyramid, level + 1 + (contrast != nullptr ? flat_levels : 0));
    std::optional<FlatFinder> flats;
    if (contrast != nullptr)
      flats.emplace(FlatFinder{input, *contrast, level, std::min(flat_levels, levels - 1 - level),
                               pyramid.levels[level + flat_levels]});
    const SurfelLayer* below = level > first ? &planes.levels.back() : nullptr;
    const SurfelLayer fitted =
        fit_level(engine, pyramid.levels[level], below, planes.evidence, flats);
    const bool all_seen = !flats || flats->cubes.totals().sparse_bricks == 0;
    if (!told && level > first && all_seen && fitted.totals().surfels == 0) break;
    planes.levels.push_back(accept_level(engine, fitted, below, planes.evidence,
                                         needs_patches(input.survey, planes.evidence)));
  }
  while (!told && planes.levels.size() > 1 && ends_in_strays(planes)) planes.levels.pop_back();
  return planes;
}

Pyramid sum_points(Engine& engine, const MethodInput& input) {
  Summing summing = usual_summing(input.survey);
  summing.sights_only = input.survey.has_sights && input.survey.has_normals;
  return build_pyramid(engine, input.points.leaves, input.lattice, 1, summing);
}

}  // namespace

Place place_of(const Window& window, const Lattice& lattice, const Planes& planes) {
  return {window.origin, lattice.levels_above(planes.pyramid.lattice()), lattice.voxel};
}

void announce_planes(Engine& engine, const MethodInput& input, Evidence evidence) {
  // Noise spreads the points of one place over several voxels.
  const double layers = 1 + 2 * input.survey.noise / input.lattice.voxel;
  const double vertices =
      (evidence == Evidence::sky ? vertices_per_airborne_voxel : vertices_per_voxel) *
      double(sum_points(engine, input).levels[0].totals().voxels) / layers;
  engine.monitor().enter(Step::planes, {0, vertices, "graded"});
}

SignOptions sign_options(const ReconstructOptions& options) {
  return {options.scanned_from == "inside"    ? ScannedFrom::inside
          : options.scanned_from == "outside" ? ScannedFrom::outside
                                              : ScannedFrom::unknown,
          options.exporting.y_up};
}

void apply_signs(std::vector<Surfel>& surfels, const Place& place,
                 const std::optional<SignLayer::View>& flipped) {
  std::erase_if(surfels, [&](const Surfel& surfel) {
    return !surfel.is(Surfel::covered) &&
           !(surfel.is(Surfel::accepted) && (flipped || surfel.is(Surfel::oriented)));
  });
  for (Surfel& surfel : surfels) {
    if (flipped && surfel.is(Surfel::accepted) &&
        std::ranges::binary_search(flipped->items, patch_id(surfel, place)))
      surfel.flip();
  }
}

int count_plane_levels(const MethodInput& input) {
  return input.site ? std::max(1, input.site->plane_levels) : count_possible_levels(input);
}

Planes find_planes(Engine& engine, const MethodInput& input, Evidence evidence,
                   const SignOptions& sides, const Contrast* contrast) {
  Planes planes = fit_levels(engine, input, {evidence, sum_points(engine, input)}, contrast, 0);
  if (needs_patches(input.survey, evidence))
    settle_signs(engine, planes, sides, [&](int first) {
      return fit_levels(engine, input, {evidence, planes.pyramid}, contrast, first);
    });
  return planes;
}

}  // namespace ashlar
