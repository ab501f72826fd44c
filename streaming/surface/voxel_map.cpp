#include "streaming/surface/voxel_map.hpp"

namespace ashlar {

void write_map(Output<MapLayer>& output, const Brick& brick, const BitGrid& parents) {
  if (!parents.any()) return;
  const Box held = parents.bounds();
  output.add({key_of(brick),
              8 * parents.count(),
              0,
              {held.low.as<double>() * 2, held.high.as<double>() * 2 - Vec3d::all(1)}},
             parents.words());
}

BitGrid gather_parents(const MapLayer& map, const Window& window) {
  BitGrid parents(window.box);
  for_each_record(map, window.coarser(-1), [&](const Entry& entry, Vec3i corner) {
    parents.paste(BitGrid(Box::cube(map.lattice().brick_edge / 2), map.read(entry).items),
                  corner >> 1);
  });
  return parents;
}

BitGrid gather_voxels(const MapLayer& map, const Window& window) {
  BitGrid voxels(window.box);
  voxels.paste(gather_parents(map, window.coarser(1)).refined(), -window.remainder(1));
  return voxels;
}

}  // namespace ashlar
