// The support of the surfels reaches a voxel beyond the last points. This draws a rim back to them.
#pragma once

#include <span>

#include "src/grid/bit_grid.hpp"
#include "src/mesh/core/mesh_piece.hpp"
#include "src/points/centroid_grid.hpp"

namespace ashlar::graded {

/// In voxels: how far from an unsupported vertex the support is lowered, and how far from the core
/// the points are then looked for.
inline constexpr int edge_reach = 2, edge_point_halo = 6;

/// Lowers the support of the vertices that lie beyond the convex hull of the points around them, so
/// that the rim runs within half a spacing of it.
/// \param near_rim the voxels of those to look at
/// \param below how many levels finer the centroids are: 0 or 1
void hold_to_data(std::span<MeshVertex> vertices, const BitGrid& near_rim,
                  const CentroidGrid& centroids, int below);

}  // namespace ashlar::graded
