#pragma once

#include <span>

#include "src/grid/bit_grid.hpp"
#include "src/methods/graded/voxel_rows.hpp"
#include "src/points/voxel_sums.hpp"

namespace ashlar::graded {

/// In voxels: a point corrects those this near, by distances that are known one farther.
inline constexpr int screening_reach = 2, screening_halo = screening_reach + 1;

/// Draws the surface onto the points near it, as far as they stand out from their noise. Planes
/// round off what is only a few voxels wide, and know nothing of points that lie alone.
/// \param distances in voxels; right afterwards except within `screening_halo` of the box's sides
/// \param known the voxels that have one, which `rows` places
/// \param points in key order \param noise in voxels
void screen(std::span<float> distances, const VoxelRows& rows, const BitGrid& known,
            std::span<const VoxelSum> points, float noise);

}  // namespace ashlar::graded
