// Marching cubes on the dual of the octree (Schaefer and Warren, "Dual Marching Cubes", 2004).
// Where levels meet, some corners of a cube are one leaf. The result is a closed, oriented manifold
// for any labels, with no cracks to mend.
#pragma once

#include <span>

#include "src/mesh/core/mesh_piece.hpp"
#include "src/methods/graded/distance.hpp"

namespace ashlar::graded {

struct Extracted {
  MeshPiece piece;             ///< Its vertices are marked `sharp` where a crease may be near.
  std::vector<Vec3f> normals;  ///< For each of those, that of its facet.
};

/// Each pair of leaves that touch and differ in side gets a vertex, which is the finer leaf's.
/// Around each corner of a leaf those link up into polygons, which belong to its finest level.
/// \param nodes of the core and 1 more \param above of their parents
[[nodiscard]] Extracted extract_mesh(std::span<const Node> nodes, std::span<const Node> above,
                                     Box core);

}  // namespace ashlar::graded
