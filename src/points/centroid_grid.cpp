#include "src/points/centroid_grid.hpp"

namespace ashlar {

CentroidGrid::CentroidGrid(std::span<const VoxelSum> voxels, Box box, int level, Vec3i corner)
    : level_(level),
      corner_(corner),
      cells_(box, voxels, [](const VoxelSum& voxel) { return voxel.key.cell(); }),
      voxels_(cells_.size()),
      positions_(cells_.size()) {
  for (const VoxelSum& voxel : voxels) {
    if (!box.contains(voxel.key.cell())) continue;
    const int number = cells_.rank(voxel.key.cell());
    voxels_[number] = voxel;
    positions_[number] = voxel.position() * (1 << level) - corner * subvoxel;
  }
}

}  // namespace ashlar
