// Which voxels each level has. A voxel is a leaf unless the level below has its children.
#pragma once

#include <array>
#include <cstdint>

#include "src/geometry/vec3.hpp"
#include "src/grid/bit_grid.hpp"

namespace ashlar::graded {

/// In its own voxels: how far a level reaches around its surfels, and around the next finer level.
/// The second keeps any face, and the faces around any vertex, within neighbouring levels.
inline constexpr int surfel_reach = 2, grading_reach = 3;
/// Voxels come in eights, which adds one.
inline constexpr int map_halo = 4;

/// The parents of the voxels of `core` that this level has.
/// \param wanted, split over the core and its halo: where the surface is of this level, and finer
/// \param exact where a facet passes through the voxel itself, so that one more around it will do
[[nodiscard]] BitGrid map_level(const BitGrid& wanted, const BitGrid& exact, const BitGrid& split,
                                Box core);

/// Adds the voxels that it passes through.
void want_triangle(BitGrid& wanted, const std::array<Vec3d, 3>& corners);

}  // namespace ashlar::graded
