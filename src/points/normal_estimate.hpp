// The normal of each voxel that samples the surface, from a robust plane through its neighbours.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "src/points/centroid_grid.hpp"

namespace ashlar::normals {

struct EstimateOptions {
  float radius = 2;  ///< In voxels, as is the noise.
  float noise = 0;
};

/// \param neighbours whose `outward` says roughly which side is outside, or is zero
/// \param stored for each voxel the scan's own normal, of either sign, or zero. It is kept unless
/// the points belie it.
/// \return one for each voxel; nothing for a stray that lies off the surface
[[nodiscard]] std::vector<std::optional<Vec3f>> estimate_normals(std::span<const VoxelSum> voxels,
                                                                 std::span<const Vec3f> stored,
                                                                 const CentroidGrid& neighbours,
                                                                 const EstimateOptions& options);

}  // namespace ashlar::normals
