// Where the surface would run if it went on from the rim of a hole as the samples there do. Least
// area alone cuts every unseen corner, and narrows every bore. See docs/developers/crust.md.
#pragma once

#include <span>

#include "src/points/centroid_grid.hpp"

namespace ashlar::solid {

/// In voxels of the planes' level. The samples farther off are of other parts.
inline constexpr int continuation_reach = 6;
inline constexpr int continuation_halo = continuation_reach + 1;

class Continuation {
 public:
  /// \param planes with unit normals, in a box that holds the core and `continuation_halo` more
  /// \param up the levels by which they are coarser than the core
  /// \param corner the core's, in its own voxels, from the origin of the box
  Continuation(std::span<const VoxelSum> planes, Box box, int up, Vec3i corner);

  /// The signed distance of a voxel of the core from the planes around, in their voxels; 0 if there
  /// are none.
  [[nodiscard]] float distance(Vec3i voxel);

 private:
  [[nodiscard]] float at_centre(Vec3i coarse);

  CentroidGrid planes_;
  Grid<float> known_;  ///< NaN until it is asked for.
  int up_;
  Vec3i corner_;
};

}  // namespace ashlar::solid
