// Marching tetrahedra over the labelled sites (Nagai et al., section 2.3).
#pragma once

#include "src/grid/bit_grid.hpp"
#include "src/mesh/core/mesh_piece.hpp"
#include "src/methods/pu/graph.hpp"

namespace ashlar::pu {

struct MarchedPiece {
  /// A vertex has a sample distance if the cut overruled the function there, or points are few.
  MeshPiece piece;
  std::vector<Vec3f> normals;
  std::vector<float> spans;  ///< Of the triangles around each vertex, roughly, in voxels.
};

/// \param sites as for `connect` \param graph the brick's cells; the nodes within `longest_edge` of
/// it \param first each node's first link \param inside the voxels of the nodes that the cut put
/// inside
[[nodiscard]] MarchedPiece march(std::span<const Site> sites, const Graph& graph,
                                 std::span<const std::uint32_t> first, BitGrid inside, Box core);

}  // namespace ashlar::pu
