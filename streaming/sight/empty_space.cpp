#include "streaming/sight/empty_space.hpp"

#include "src/sight/empty_space.hpp"
#include "streaming/engine/map_bricks.hpp"

namespace ashlar {

EmptyLayer find_empty_space(Engine& engine, const RayLayer& rays) {
  const auto kernel = [&](const Brick& block, Output<EmptyLayer>& output, Declared) {
    sight::EmptyVoxels seen;
    for (const Entry entry : rays.find(block.at, block.level)) {
      output.stop_point();
      seen.add(rays.read(entry).segments);
    }
    const BitGrid empty = seen.voxels();
    if (!empty.any()) return;
    const Box held = empty.bounds();
    output.add({key_of(block),
                empty.count(),
                0,
                {held.low.as<double>(), held.high.as<double>() - Vec3d::all(1)}},
               empty.cropped(held).words());
  };
  return map_bricks<EmptyLayer>(
      engine,
      {.name = "empty",
       .lattice = rays.lattice(),
       .grain = 128,
       .bytes_per_voxel = 2,
       .more_bytes =
           [&](const Brick& block) { return memory_for_rays(rays, block.at, block.level); },
       .more_bricks = [&](BrickSet& blocks) { blocks.add_records(rays); }},
      kernel, also_reads({rays}));
}

BitGrid gather_empty(const EmptyLayer& empty, const Window& window) {
  BitGrid voxels(window.box);
  for_each_record(empty, window, [&](const Entry& entry, Vec3i corner) {
    const Box held{entry.info.bounds.low.as<int>(),
                   entry.info.bounds.high.as<int>() + Vec3i::all(1)};
    voxels.paste(BitGrid(held, empty.read(entry).items), corner);
  });
  return voxels;
}

}  // namespace ashlar
