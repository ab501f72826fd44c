#pragma once

#include <span>

#include "src/grid/bit_grid.hpp"
#include "src/methods/graded/voxel_rows.hpp"
#include "src/points/voxel_sums.hpp"

namespace ashlar::graded {

struct Estimates;

/// In voxels: a point corrects those this near, by distances that are known one farther.
inline constexpr int screening_reach = 2, screening_halo = screening_reach + 1;

/// Draws the surface onto the points near it, as far as they stand out from their noise, and lets
/// them support it. Planes round off what is only a few voxels wide, and know nothing of points
/// that lie alone. \param estimates right afterwards except within `screening_halo` of the box's
/// sides \param known the voxels that have one, which `rows` places \param split those that are no
/// leaves \param points in key order \param noise typical of the scan, in voxels
void screen(Estimates& estimates, const VoxelRows& rows, const BitGrid& known, const BitGrid& split,
            std::span<const VoxelSum> points, float noise);

}  // namespace ashlar::graded
