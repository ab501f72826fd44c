// A tangent disc for each voxel that holds points, as wide as the sampling there requires.
#pragma once

#include <cmath>
#include <functional>
#include <span>
#include <vector>

#include "src/mesh/fit/point_fit.hpp"

namespace ashlar::sheet {

struct Surfel {
  CellKey key;
  Vec3f centre;  ///< From the voxel's corner.
  Vec3f normal;  ///< Of either sign. Zero where the points form no one plane: a junction, a bush.
  float radius = 0;
};

/// Lengths are in voxels.
struct SurfelOptions {
  float least_radius = 2.5F;
  float noise = 0;
  float points_per_voxel = 1;

  static constexpr float largest_radius = 20;
  static SurfelOptions for_sampling(double spacing, double noise);
  /// The radius grows in steps of root two, to 8 times the least.
  [[nodiscard]] float most_radius() const { return std::min(8 * least_radius, largest_radius); }
  [[nodiscard]] int halo() const { return int(std::ceil(most_radius())) + 1; }
};

/// Leaves out strays: voxels with too few neighbours, or off the plane of those they have.
/// \param centroids gives those of the brick and a halo
[[nodiscard]] std::vector<Surfel> fit_surfels(
    std::span<const VoxelSum> voxels, const std::function<CentroidGrid(int halo)>& centroids,
    const SurfelOptions& options);

}  // namespace ashlar::sheet
