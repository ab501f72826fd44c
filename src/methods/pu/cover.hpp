// Covers space with spheres as large as a plane can fit their points (Nagai et al., section 2.1).
#pragma once

#include "src/mesh/fit/point_fit.hpp"
#include "src/methods/pu/site.hpp"

namespace ashlar::pu {

struct CoverOptions {
  float tolerance = 0.1F;  ///< In voxels, beyond what the noise explains.
  float noise = 0;
};

inline constexpr int cover_halo = largest_radius + 8;

/// A coarse solution, negative inside, for the supports that hold no points.
struct CoarseSides {
  Grid<std::int8_t> sides;  ///< Covers the core and `cover_halo`.
  int level = 0;
};

/// Every point of `core` lies strictly inside some ball. Blocks of 16^3 voxels are covered each on
/// its own, so bricks change nothing. \param voxels with unit normals, those of the halo included
/// \param corner the brick's, from which the order of the candidates is drawn \return in key order
[[nodiscard]] std::vector<Site> cover(std::span<const VoxelSum> voxels, const CoarseSides& coarse,
                                      Box core, Vec3l corner, const CoverOptions& options);

}  // namespace ashlar::pu
