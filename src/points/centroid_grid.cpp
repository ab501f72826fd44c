#include "src/points/centroid_grid.hpp"

#include <algorithm>

#include "src/grid/bit_grid.hpp"

namespace ashlar {

CentroidGrid::CentroidGrid(std::span<const VoxelSum> voxels, Box box, int level, Vec3i corner)
    : level_(level),
      corner_(corner),
      first_({box.low, box.high + Vec3i::unit(0)}),
      voxels_(voxels.size()),
      positions_(voxels.size()) {
  BitGrid occupied(box);
  for (const VoxelSum& voxel : voxels) occupied.set(voxel.key.cell());
  int passed = 0;
  int* next = first_.data();
  occupied.for_each([&](Vec3i v) { next = std::fill_n(next, &first_[v] + 1 - next, passed++); });
  std::fill(next, first_.data() + first_.size(), passed);
  for (const VoxelSum& voxel : voxels) {
    const int number = first_[voxel.key.cell()];
    voxels_[number] = voxel;
    positions_[number] = voxel.position() * (1 << level) - corner * subvoxel;
  }
}

}  // namespace ashlar
