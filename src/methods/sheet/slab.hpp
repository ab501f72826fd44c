// Voxelisation: the surfels are blended into a solid slab, two voxels thick, that has no pinholes.
#pragma once

#include "src/methods/sheet/complex.hpp"
#include "src/methods/sheet/surfels.hpp"

namespace ashlar::sheet {

/// How far from its voxel a surfel matters.
[[nodiscard]] int reach_of(const Surfel& surfel);

/// The solid voxels of `core`, with the faces that lie on points.
/// \param surfels in key order, all that reach `core` grown by 1
[[nodiscard]] std::vector<Cell> lay_slab(std::span<const Surfel> surfels, Box core);

}  // namespace ashlar::sheet
