// Meshing by minimal loops, which in the complex are its faces: each becomes two triangles.
#pragma once

#include "src/mesh/core/mesh_piece.hpp"
#include "src/methods/sheet/complex.hpp"

namespace ashlar::sheet {

inline constexpr int meshing_halo = 3;

/// Sheets that meet share the vertices of their junction. The orientation is arbitrary.
/// \param cells those in `core` grown by `meshing_halo`
[[nodiscard]] MeshPiece mesh_faces(std::span<const Cell> cells, Box core);

}  // namespace ashlar::sheet
