#include "streaming/methods/graded/denial.hpp"

#include <algorithm>
#include <bit>

#include "src/methods/graded/denial.hpp"
#include "src/surface/flats.hpp"
#include "streaming/sight/rays.hpp"

namespace ashlar::graded {
namespace {

/// Lines through a voxel's face. A tile then gets some, and the tiles that are pooled some dozens.
constexpr double denying_density = 0.5;
/// The largest are reported one by one. The others follow as two, with no bounds.
constexpr std::size_t most_regions = 1000;

/// A hidden surfel shapes the surface so many levels down.
constexpr int hiding_levels = 2;
static_assert(flat_levels <= hiding_levels);

using TileLayer = Layer<Tile>;
struct DeniedTotals {
  std::uint64_t tiles = 0;
  ASHLAR_FIELDS(tiles)
};
using DeniedLayer = Layer<DeniedTile, DeniedTotals>;

TileLayer tally_rays(Engine& engine, const MethodInput& input, const Facets& facets,
                     const std::vector<sight::Mirror>& mirrors) {
  std::vector<AnyLayer> inputs;
  for (const std::optional<SurfelLayer>& level : facets) {
    if (level) inputs.push_back(*level);
  }
  const RayLayer rays = route_rays(engine, input, inputs, {denying_density, true, mirrors});
  inputs.push_back(rays);
  const auto window_of = [](const Brick& block) {
    return Window{block.corner(), block.core().grown(tally_halo)};
  };
  const auto kernel = [&](const Brick& block, Output<TileLayer>& output, Declared) {
    std::vector<Surfel> surfels = gather(facets[block.level].value(), window_of(block));
    std::erase_if(surfels, [](const Surfel& surfel) { return surfel.is(Surfel::hidden); });
    surfels = in_key_order(std::move(surfels));
    Tally tally(surfels);
    const Entries records = rays.find(block.at, block.level);
    for (const Entry entry : records) tally.add(rays.read(entry).hits);
    for (const Entry entry : records) {
      output.stop_point();
      tally.add(rays.read(entry).segments);
    }
    write_brick(output, block, tally.tiles());
  };
  const auto surfels_near = [&](const Brick& block) {
    return count_near(facets[block.level].value(), window_of(block));
  };
  return map_bricks<TileLayer>(engine,
                               {.name = "tally",
                                .lattice = rays.lattice(),
                                .grain = 32,
                                .more_bytes =
                                    [&](const Brick& block) {
                                      return Tally::fixed_bytes +
                                             Tally::bytes_per_surfel * surfels_near(block) +
                                             memory_for_rays(rays, block.at, block.level);
                                    },
                                .more_bricks = [&](BrickSet& blocks) { blocks.add_records(rays); },
                                .packed = true,
                                .items = surfels_near},
                               kernel, also_reads(inputs));
}

DeniedLayer judge_tiles(Engine& engine, const TileLayer& tiles) {
  const auto kernel = [](const Brick& block, Output<DeniedLayer>& output,
                         const Near<TileLayer>& near) {
    const std::vector<DeniedTile> denied = deny_tiles(in_key_order(near.gathered()), block.core());
    write_brick(output, block, denied);
    output.totals.tiles = denied.size();
  };
  return map_bricks<DeniedLayer>(engine, {.name = "deny", .grain = 256}, kernel,
                                 reads(tiles, denial_halo));
}

std::vector<PlacedTile> place_tiles(const DeniedLayer& denied) {
  std::vector<PlacedTile> all;
  all.reserve(denied.totals().tiles);
  for (const Entry entry : denied.entries()) {
    const Brick block = denied.brick_of(entry);
    for (const auto record = denied.read(entry); DeniedTile tile : record.items) {
      tile.centre -= tile.key.cell().as<float>();
      all.push_back(
          {tile, (block.corner() + tile.key.cell().as<std::int64_t>()) / Tile::edge, block.level});
    }
  }
  return all;
}

/// \param find from all the denied tiles and the finest voxel to some items
template <class Item, class Find>
std::vector<Item> sum_up(Engine& engine, const std::string& name, const DeniedLayer& denied,
                         const Find& find) {
  const auto found = engine.run_once<Layer<Item>>(
      {.name = name, .inputs = {denied}, .kept = true},
      mebibyte + bytes_per_placed_tile * denied.totals().tiles,
      [&](auto& output) { output.add({}, find(place_tiles(denied), denied.lattice().voxel)); });
  const auto record = found.read();
  return {record.items.begin(), record.items.end()};
}

std::vector<Denied> list_regions(std::vector<PlacedTile> tiles, double voxel) {
  std::vector<Denied> listed;
  std::array<Denied, 2> rest{Denied{{}, 0, 0}, Denied{{}, 0, 1}};
  for (const DeniedRegion& region : join_denied(std::move(tiles), voxel)) {
    if (listed.size() < most_regions) {
      listed.push_back({region.bounds, region.area, std::uint64_t(region.reflection)});
    } else {
      rest[int(region.reflection)].area += region.area;
    }
  }
  std::ranges::copy_if(rest, std::back_inserter(listed),
                       [](const Denied& one) { return one.area > 0; });
  return listed;
}

SurfelLayer without_denied(Engine& engine, const SurfelLayer& surfels, const DeniedLayer& denied) {
  const int level = surfels.lattice().levels_above(denied.lattice());
  const auto kernel = [&](const Brick& brick, Output<SurfelLayer>& output,
                          const Near<SurfelLayer>& near, Declared) {
    std::vector<Surfel> kept = near.gathered();
    drop_denied(kept, in_key_order(gather(denied, {brick.corner(), brick.core(), level})));
    for (int below = 1; below <= std::min(level, hiding_levels); ++below) {
      Window finer = Window::around(brick, 0).coarser(-below);
      finer.level = level - below;
      for_each_record(denied, finer, [&](const Entry& entry, Vec3i corner) {
        drop_hidden(kept, denied.read(entry).items, corner, below);
      });
      if (below != flat_levels) continue;
      for_each_record(denied, finer.grown(Tile::edge), [&](const Entry& entry, Vec3i corner) {
        drop_flats(kept, denied.read(entry).items, corner);
      });
    }
    write_surfels(output, brick, kept);
  };
  return map_bricks<SurfelLayer>(engine, {.name = "believed", .grain = 256, .packed = true}, kernel,
                                 reads(surfels), also_reads({denied}));
}

}  // namespace

std::vector<Denied> drop_denied(Engine& engine, const MethodInput& input, Facets& facets) {
  DeniedLayer denied = judge_tiles(engine, tally_rays(engine, input, facets, {}));
  if (denied.totals().tiles == 0) return {};
  if (const auto mirrors = sum_up<sight::Mirror>(engine, "mirrors", denied, find_mirrors);
      !mirrors.empty())
    denied = judge_tiles(engine, tally_rays(engine, input, facets, mirrors));
  for (std::optional<SurfelLayer>& level : facets) {
    if (level) level = without_denied(engine, *level, denied);
  }
  return sum_up<Denied>(engine, "denied", denied, list_regions);
}

}  // namespace ashlar::graded
