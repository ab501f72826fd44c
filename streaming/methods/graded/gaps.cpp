#include "streaming/methods/graded/gaps.hpp"

#include <algorithm>

#include "src/methods/graded/gaps.hpp"
#include "streaming/methods/graded/plan.hpp"
#include "streaming/methods/graded/walls.hpp"

namespace ashlar::graded {
namespace {

/// In its voxels: the widest gap that the last level takes on. Those before it take half its reach.
constexpr double widest_gap = 0.75 * gap_reach;
/// Surfels so many levels above a plan's are strays, and no ground.
constexpr int most_levels_up = 4;

using PlanLayer = Layer<PlanCell>;

PlanLayer draw_plan(Engine& engine, const Facets& facets, const Lattice& lattice) {
  std::vector<SurfelLayer> levels;
  for (const std::optional<SurfelLayer>& level : facets) {
    if (level && level->lattice().levels_above(lattice) <= most_levels_up) levels.push_back(*level);
  }
  const auto list_blocks = [&](BrickSet& blocks) {
    for (const SurfelLayer& level : levels) add_plan(blocks, level, lattice, 0);
  };
  const auto memory = [&](const Brick&) {
    std::uint64_t largest = 0;
    for (const SurfelLayer& level : levels) largest = std::max(largest, level.largest_record());
    return mebibyte + largest;
  };
  const auto kernel = [&](const Brick& block, Output<PlanLayer>& output,
                          const std::vector<Storeys>& storeys) {
    const Window core = plan_of(Window::around(block, 0));
    GroundPlan plan(core.box);
    for (std::size_t i = 0; i < levels.size(); ++i) {
      const int up = levels[i].lattice().levels_above(lattice);
      storeys[i].for_each(levels[i], core.grown(bank_halo).coarser(up),
                          [&](const Entry& entry, Vec3i corner, std::int64_t z) {
                            plan.add(levels[i].read(entry).items, up, {corner.x, corner.y, z});
                          });
    }
    write_brick(output, block, plan.cells());
  };
  return map_bricks<PlanLayer>(engine,
                               {.name = "ground-plan",
                                .lattice = lattice,
                                .grain = 16,
                                .more_bytes = memory,
                                .more_bricks = list_blocks},
                               kernel, reads_storeys({levels.begin(), levels.end()}));
}

WallLayer span_plan(Engine& engine, const PlanLayer& plan, const GapOptions& options,
                    bool opens_overhangs) {
  const double voxel = plan.lattice().voxel;
  const double width = options.width > widest_gap * voxel ? gap_reach / 2.0 : options.width / voxel;
  const auto kernel = [&](const Brick& block, Output<WallLayer>& output, Declared) {
    GapRule rule{width, {}, opens_overhangs};
    for (const Vec3d p : options.kept) rule.kept.push_back(p / voxel - block.corner().as<double>());
    write_walls(output, block,
                span_gaps(gather_plan(plan, Window::around(block, gap_halo)),
                          plan_of(Window::around(block, 0)).box, rule));
  };
  Fingerprint fingerprint = Fingerprint::of(width, opens_overhangs);
  for (const Vec3d p : options.kept) fingerprint.add(Fingerprint::of(p.x, p.y));
  return map_bricks<WallLayer>(
      engine,
      {.name = "gaps",
       .options = fingerprint,
       .lattice = plan.lattice(),
       .grain = 12,
       .more_bytes = [](const Brick&) { return 10 * mebibyte; },
       .more_bricks = [&](BrickSet& blocks) { add_plan(blocks, plan, plan.lattice(), gap_reach); }},
      kernel, also_reads({plan}));
}

SurfelLayer with_fills(Engine& engine, const std::optional<SurfelLayer>& surfels,
                       const WallLayer& fills, const Lattice& lattice) {
  const auto kernel = [&](const Brick& brick, Output<SurfelLayer>& output, Declared) {
    const Window window = Window::around(brick, 0);
    write_surfels(output, brick,
                  raise_walls(surfels ? gather(*surfels, window) : std::vector<Surfel>(),
                              gather_plan(fills, window), window.box, window.origin.z));
  };
  std::vector<AnyLayer> inputs{fills};
  if (surfels) inputs.push_back(*surfels);
  return map_bricks<SurfelLayer>(
      engine,
      {.name = "spanned",
       .lattice = lattice,
       .grain = 256,
       .more_bytes =
           [&](const Brick& brick) {
             return mebibyte + (surfels ? 4 * sizeof(Surfel) * items_in(*surfels)(brick) : 0);
           },
       .more_bricks =
           [&](BrickSet& bricks) {
             if (surfels) bricks.add_records(*surfels);
             bricks.add_content(fills);
           }},
      kernel, also_reads(inputs));
}

SurfelLayer with_decks(Engine& engine, const SurfelLayer& surfels, const WallLayer& fills) {
  const int up = surfels.lattice().levels_above(fills.lattice());
  const auto kernel = [&](const Brick& brick, Output<SurfelLayer>& output,
                          const Near<SurfelLayer>& near, Declared) {
    std::vector<Surfel> all = near.gathered();
    mark_decks(all, gather_plan(fills, near.window.coarser(-up).grown(1)), up, brick.corner().z);
    write_surfels(output, brick, all);
  };
  return map_bricks<SurfelLayer>(
      engine,
      {.name = "decks", .grain = 256, .more_bytes = [](const Brick&) { return 3 * mebibyte; }},
      kernel, reads(surfels), also_reads({fills}));
}

}  // namespace

void fill_gaps(Engine& engine, Facets& facets, const Lattice& finest, const GapOptions& options) {
  for (std::size_t level = 1;; ++level) {
    const Lattice lattice = finest.coarser(int(level));
    const WallLayer fills = span_plan(
        engine, draw_plan(engine, facets, {lattice.voxel, largest_brick}), options, level == 1);
    if (fills.totals().voxels > 0) {
      facets.resize(std::max(facets.size(), level + 1));
      facets[level] = with_fills(engine, facets[level], fills, lattice);
    }
    for (std::size_t near = 0;
         fills.totals().undersides > 0 && near < std::min(level + 2, facets.size()); ++near) {
      if (std::optional<SurfelLayer>& surfels = facets[near])
        surfels = with_decks(engine, *surfels, fills);
    }
    if (options.width <= widest_gap * lattice.voxel) return;
  }
}

}  // namespace ashlar::graded
