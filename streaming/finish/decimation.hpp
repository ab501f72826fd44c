// Stages that change a mesh's triangles.
#pragma once

#include "src/mesh/edit/decimation.hpp"
#include "streaming/model/mesh_layer.hpp"

namespace ashlar {

/// Decimates in two passes, on blocks of 64 voxels whatever the bricks. The second pass has its
/// blocks shifted by half, and so frees what lay on the borders of the first.
/// \param mend whether each pass also closes small handles, and runs `fair`
[[nodiscard]] StoredMesh decimate_mesh(Engine& engine, const StoredMesh& mesh,
                                       DecimationOptions options, bool mend = false);

/// See `close_small_handles`. \pre the mesh has one level, and was fitted to the points
[[nodiscard]] StoredMesh close_handles(Engine& engine, StoredMesh mesh);

/// As `--simplify` does. \param widest_voxel that a graded mesh's finer levels may be merged into
[[nodiscard]] StoredMesh simplify_mesh(Engine& engine, StoredMesh mesh, double distance,
                                       double widest_voxel);

}  // namespace ashlar
