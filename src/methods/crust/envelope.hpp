// Where the noise is as deep as an object's parts are thick, its two walls merge into one cloud and
// there is no inside to cut out. The surface is then where that cloud begins to thin.
#pragma once

#include <span>

#include "src/mesh/core/mesh_piece.hpp"

namespace ashlar::crust {

inline constexpr int envelope_halo = 18;

/// Over the points of `core`: the sum of the blurred density at each, times 256.
/// \param voxels those of the core and its halo
[[nodiscard]] double summed_density(std::span<const VoxelSum> voxels, Box core);

/// \param usual the density at the average point
[[nodiscard]] MeshPiece envelope(std::span<const VoxelSum> voxels, Box core, double usual);

}  // namespace ashlar::crust
