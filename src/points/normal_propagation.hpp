// Orients normals by their neighbours, where nothing tells inside from outside (Hoppe et al.,
// 1992). Small blocks are oriented on their own, as parts, and `choose_orientations` then flips
// whole parts.
#pragma once

#include "src/points/centroid_grid.hpp"
#include "src/points/part_orientation.hpp"

namespace ashlar::normals {

/// Orients the voxels' normals, most nearly parallel neighbours first. \return the part of each
[[nodiscard]] std::vector<std::uint32_t> propagate(std::span<VoxelSum> voxels, Box core,
                                                   float radius);

/// \param voxels a brick's and its halo's, each with the number of its part in place of its count
[[nodiscard]] std::vector<OrientationLink> link_parts(std::span<const VoxelSum> voxels, Box core,
                                                      float radius);

}  // namespace ashlar::normals
