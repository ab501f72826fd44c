#include "streaming/methods/graded/surfels.hpp"

#include <algorithm>
#include <climits>
#include <vector>

#include "src/methods/graded/handing_down.hpp"
#include "src/methods/graded/plainness.hpp"
#include "src/methods/graded/surfel_sums.hpp"
#include "src/surface/facets.hpp"
#include "streaming/methods/graded/plan.hpp"
#include "streaming/methods/graded/walls.hpp"

namespace ashlar::graded {
namespace {

/// How many levels down a facet shapes the surface.
constexpr int handing_levels = 2;

SurfelLayer fit_facets_of(Engine& engine, const Planes& planes, std::size_t level,
                          const SurfelOptions& options) {
  const SurfelLayer& accepted = planes.levels[level];
  const int below = level > 0 ? 1 : 0;
  const SumsLayer& sums = planes.pyramid.levels[level - below];
  const auto samples_window = [&](const Brick& brick) {
    return Window::around(brick, facet_halo).coarser(-below);
  };
  using Flipped = std::optional<SignLayer::View>;
  const auto kernel = [&](const Brick& brick, Output<SurfelLayer>& output,
                          const Near<SurfelLayer>& near, const Flipped& flipped) {
    if (std::ranges::none_of(accepted.read(brick).items,
                             [](const Surfel& one) { return one.is(Surfel::accepted); }))
      return;
    std::vector<Surfel> surfels = in_key_order(near.gathered());
    apply_signs(surfels, place_of(near.window, accepted.lattice(), planes), flipped);
    const std::vector<Sample> samples =
        samples_of(gather(sums, samples_window(brick)), below, planes.evidence == Evidence::sights);
    write_surfels(output, brick,
                  fit_facets(surfels, samples, brick.core(),
                             {float(options.rounding / accepted.lattice().voxel),
                              planes.evidence == Evidence::sky,
                              float(options.noise / accepted.lattice().voxel)}));
  };
  return map_bricks<SurfelLayer>(
      engine,
      {.name = "facets",
       .options = Fingerprint::of(options.rounding, options.noise, int(planes.evidence)),
       .grain = 8,
       .more_bytes =
           [&](const Brick& brick) {
             return 2 * mebibyte + (sizeof(VoxelSum) + 2 * sizeof(Sample)) *
                                       count_near(sums, samples_window(brick));
           },
       .packed = true,
       .items = items_in(accepted)},
      kernel, reads(accepted, facet_halo), reads_signs(planes, {sums}));
}

}  // namespace

Facets find_facets(Engine& engine, const Planes& planes, const SurfelOptions& options) {
  Facets facets(planes.levels.size());
  for (std::size_t level = 0; level < facets.size(); ++level) {
    if (planes.levels[level].totals().accepted > 0)
      facets[level] = fit_facets_of(engine, planes, level, options);
  }
  return facets;
}

SurfelLayer sum_surfels(Engine& engine, const Planes& planes, const Facets& facets,
                        const SurfelLayer* below, const SurfelOptions& options) {
  const Lattice lattice = below != nullptr ? below->lattice().coarser(1) : planes.pyramid.lattice();
  const std::size_t level = lattice.levels_above(planes.pyramid.lattice());
  const auto facets_at = [&](int up) {
    return level + up < facets.size() && facets[level + up] ? &*facets[level + up] : nullptr;
  };
  const auto fitted = [&](int up, const Window& window) {
    return facets_at(up) != nullptr ? gather(*facets_at(up), window.coarser(up))
                                    : std::vector<Surfel>();
  };
  std::vector<AnyLayer> inputs = options.contrast.layers(int(level), int(level) + 1);
  for (int up = 0; up <= handing_levels; ++up) {
    if (facets_at(up) != nullptr) inputs.push_back(*facets_at(up));
  }
  if (below != nullptr) inputs.push_back(*below);
  std::optional<WallLayer> walls;
  if (level == 0 && planes.evidence == Evidence::sky)
    inputs.push_back(walls.emplace(find_walls(engine, facets, planes.pyramid.levels[0])));
  const bool hands_up = int(level) < options.coarsest_level.value_or(INT_MAX);
  const auto window_of = [](const Brick& brick) {
    return Window::around(brick, plain_halo + guest_reach);
  };
  const auto kernel = [&](const Brick& brick, Output<SurfelLayer>& output, Declared) {
    const Window window = window_of(brick);
    std::vector<Surfel> surfels = fitted(0, window);
    std::erase_if(surfels, [](const Surfel& surfel) { return surfel.is(Surfel::hidden); });
    surfels = in_key_order(std::move(surfels));
    if (walls)
      surfels =
          raise_walls(std::move(surfels), gather_plan(*walls, window), window.box, window.origin.z);
    if (below != nullptr)
      surfels = add_sums(surfels, sum_children(in_key_order(gather(*below, window.coarser(-1)))));
    const Window inner = window.grown(-guest_reach);
    BitGrid near(window.box);
    for (const Surfel& surfel : surfels) {
      if (surfel.is(Surfel::accepted | Surfel::covered)) near.set(surfel.key.cell());
    }
    near = near.dilated_cube(guest_reach).cropped(inner.box);
    BitGrid parents(inner.box.coarser(1));
    near.for_each([&](Vec3i voxel) { parents.set(voxel >> 1); });
    static_assert(handing_levels == 2);
    surfels = hand_down(std::move(surfels),
                        hand_down(in_key_order(fitted(1, inner)), fitted(2, inner), parents), near);
    if (planes.evidence == Evidence::sky) clear_walls(surfels, window.box, int(level));
    write_surfels(
        output, brick,
        mark_plain(surfels,
                   hands_up ? options.contrast.needed(int(level), Window::around(brick, 0))
                            : ~BitGrid(brick.core()),
                   brick.core(), tolerance_on(options.tolerance, lattice)));
  };
  const auto memory = [&](const Brick& brick) {
    std::size_t count = below != nullptr ? count_near(*below, window_of(brick).coarser(-1)) : 0;
    for (int up = 0; up <= handing_levels; ++up) {
      if (facets_at(up) != nullptr)
        count += count_near(*facets_at(up), window_of(brick).coarser(up));
    }
    return 4 * sizeof(Surfel) * count;
  };
  const auto list_bricks = [&](BrickSet& bricks) {
    if (facets_at(0) != nullptr) bricks.add_content(*facets_at(0), guest_reach);
    if (below != nullptr) bricks.add_content(*below, guest_reach);
    if (!walls) return;
    for (const Entry entry : bricks.share_of(*walls)) {
      const Vec3l corner = walls->brick_of(entry).corner();
      const Bounds held = entry.info.bounds.grown(guest_reach);
      bricks.add_voxels(corner + rounded_down(held.low), corner + rounded_down(held.high));
    }
  };
  return map_bricks<SurfelLayer>(
      engine,
      {.name = "surfels",
       .options = Fingerprint::of(options.tolerance.value_or(-1), hands_up),
       .lattice = lattice,
       .grain = 32,
       .bytes_per_voxel = walls ? 48U : 2U,
       .more_bytes = memory,
       .more_bricks = list_bricks,
       .packed = true,
       .items = items_in(planes.pyramid.levels[std::min(level, planes.pyramid.levels.size() - 1)])},
      kernel, also_reads(inputs));
}

}  // namespace ashlar::graded
