// The surface between the inside and the outside voxels. Each face between the two gets a vertex,
// and around each corner of the lattice those link up into polygons. Inside voxels that share only
// an edge are joined, so that thin parts hold together. It is a closed, oriented manifold for any
// labels.
#pragma once

#include <functional>

#include "src/grid/bit_grid.hpp"
#include "src/mesh/core/mesh_piece.hpp"

namespace ashlar {

/// \param inside covers `core` and 2 voxels more on its high sides
/// \param place gives the vertex between a voxel and the next along an axis, all but its key
[[nodiscard]] MeshPiece contour(const BitGrid& inside, Box core,
                                const std::function<MeshVertex(Vec3i, int)>& place);

}  // namespace ashlar
