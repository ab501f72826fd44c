#pragma once

#include <span>
#include <vector>

#include "src/grid/ranked_cells.hpp"
#include "src/points/voxel_sums.hpp"

namespace ashlar {

/// Centroids of one pyramid level, indexed for searches. They are visited in an order that bricks
/// do not affect. Positions are in subvoxels of the mesh, from its brick's corner; radii in its
/// voxels.
class CentroidGrid {
 public:
  /// \param corner the mesh brick's corner, in its own voxels, from the origin of `box`
  /// \param voxels of which those beyond the box are left out
  CentroidGrid(std::span<const VoxelSum> voxels, Box box, int level, Vec3i corner);

  /// \param voxel as a search gave it
  [[nodiscard]] int number_of(const VoxelSum& voxel) const { return int(&voxel - voxels_.data()); }
  const VoxelSum& operator[](int number) const { return voxels_[number]; }

  /// Calls `visit(voxel, position)` for at least those within `radius` of the box.
  template <class Visit>
  void for_each_within(Vec3i low, Vec3i high, float radius, Visit&& visit) const {
    cells_.for_each_batch(cells_within(low, high, radius), [&](const int* numbers, int count) {
      for (int i = 0; i < count; ++i) visit(voxels_[numbers[i]], positions_[numbers[i]]);
    });
  }

  /// Calls `visit(voxel, offset)` for those in a ball, the offset in voxels.
  template <class Visit>
  void for_each_near(Vec3i centre, float radius, Visit&& visit) const {
    const auto offset_of = [&](int number) {
      return (positions_[number] - centre).as<float>() * (1.0F / subvoxel);
    };
    cells_.for_each_batch(cells_within(centre, centre, radius), [&](int* numbers, int count) {
      // Without a branch, since about half lie in the ball.
      int near = 0;
      for (int i = 0; i < count; ++i) {
        const Vec3f offset = offset_of(numbers[near] = numbers[i]);
        near += int(dot(offset, offset) < radius * radius);
      }
      for (int i = 0; i < near; ++i) visit(voxels_[numbers[i]], offset_of(numbers[i]));
    });
  }

 private:
  [[nodiscard]] Box cells_within(Vec3i low, Vec3i high, float radius) const {
    const Vec3i reach = Vec3i::all(int(radius * subvoxel));
    return {(low + corner_ * subvoxel - reach) >> (subvoxel_bits + level_),
            ((high + corner_ * subvoxel + reach) >> (subvoxel_bits + level_)) + Vec3i::all(1)};
  }

  int level_;
  Vec3i corner_;
  RankedCells cells_;
  std::vector<VoxelSum> voxels_;
  std::vector<Vec3i> positions_;
};

}  // namespace ashlar
