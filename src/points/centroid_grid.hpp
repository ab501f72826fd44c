#pragma once

#include <span>
#include <vector>

#include "src/points/voxel_sums.hpp"

namespace ashlar {

/// Centroids of one pyramid level, indexed for searches. They are visited in an order that bricks
/// do not affect. Positions are in subvoxels of the mesh, from its brick's corner; radii in its
/// voxels.
class CentroidGrid {
 public:
  /// \param corner the mesh brick's corner, in its own voxels, from the origin of `box`
  CentroidGrid(std::span<const VoxelSum> voxels, Box box, int level, Vec3i corner);

  /// Calls `visit(voxel, position)` for at least those within `radius` of the box.
  template <class Visit>
  void for_each_within(Vec3i low, Vec3i high, float radius, Visit&& visit) const {
    const Vec3i reach = Vec3i::all(int(radius * subvoxel));
    low = (low + corner_ * subvoxel - reach) >> (subvoxel_bits + level_);
    high = (high + corner_ * subvoxel + reach) >> (subvoxel_bits + level_);
    const int width = high.x + 1 - low.x;
    assert(first_.box().contains(high + Vec3i::unit(0)));
    for (int z = low.z; z <= high.z; ++z) {
      const int* row = &first_[{low.x, low.y, z}];
      for (int y = low.y; y <= high.y; ++y, row += first_.stride(1)) {
        for (int i = row[0], end = row[width]; i < end; ++i) visit(voxels_[i], positions_[i]);
      }
    }
  }

  /// Calls `visit(voxel, offset)` for those in a ball, the offset in voxels.
  template <class Visit>
  void for_each_near(Vec3i centre, float radius, Visit&& visit) const {
    for_each_within(centre, centre, radius, [&](const VoxelSum& voxel, Vec3i position) {
      const Vec3f offset = (position - centre).as<float>() * (1.0F / subvoxel);
      if (dot(offset, offset) < radius * radius) visit(voxel, offset);
    });
  }

 private:
  int level_;
  Vec3i corner_;
  Grid<int> first_;  ///< The number of the first centroid in this voxel or after it.
  std::vector<VoxelSum> voxels_;
  std::vector<Vec3i> positions_;
};

}  // namespace ashlar
