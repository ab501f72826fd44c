// A handle needs evidence. Where scans disagree, a thin part gets holes, and parts that nearly
// touch get bridges. Both have a short loop around them that does not part the surface (Guskov and
// Wood, "Topological Noise Removal", 2001).
#pragma once

#include "src/mesh/edit/block_mesh.hpp"

namespace ashlar {

/// The longest loop around a handle that is closed, in voxels. A voxel is at least twice as wide as
/// the points scatter, so the first is about as far round as the scans disagree.
struct HandleOptions {
  float on_points = 8;   ///< Where points placed its vertices.
  float in_a_hole = 14;  ///< Where none did. A bore that is wider was seen into.

  /// See `StoredMesh::reach`.
  [[nodiscard]] int reach() const { return int(in_a_hole) / 2; }
};

/// Cuts each small handle along its shortest loop, and caps both ends. No component falls apart.
/// \return how many
int close_small_handles(BlockMesh& mesh, const HandleOptions& options = {});

}  // namespace ashlar
