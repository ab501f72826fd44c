// From face labels to triangles (Hornung and Kobbelt, section 7).
//
// The cut draws one loop through a surface voxel, or two, and each gets a vertex. Around each voxel
// corner the loops link up into polygons. Where all four voxels around a grid edge are cut, the
// inside faces stay apart. The result is a closed, oriented manifold for any labels at all.
#pragma once

#include <span>

#include "src/mesh/core/mesh_piece.hpp"
#include "src/solid/labels.hpp"

namespace ashlar::solid {

inline constexpr int extraction_halo = 2;

/// A brick owns the vertices of its voxels and the polygons at their low corners.
/// \param surface the surface voxels of `core` and its halo, in any order
[[nodiscard]] MeshPiece extract_mesh(std::span<const SurfaceVoxel> surface, Box core);

}  // namespace ashlar::solid
