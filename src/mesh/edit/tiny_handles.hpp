#pragma once

#include "src/mesh/edit/block_mesh.hpp"

namespace ashlar {

/// Cuts and caps each handle that is three edges round, of a few voxels in all, and has a short way
/// back. Marching tetrahedra leave such where a sliver lies along a crease. No component falls
/// apart.
void remove_tiny_handles(BlockMesh& mesh);

}  // namespace ashlar
