// The stages of `pu`, each a kernel of src/methods/pu over the bricks.
#pragma once

#include "src/methods/pu/cover.hpp"
#include "streaming/finish/fitting.hpp"
#include "streaming/solid/voxel_normals.hpp"

namespace ashlar::pu {

/// Covers space with balls, cuts their tetrahedra, marches those, and moves the vertices onto the
/// points.
[[nodiscard]] StoredMesh cut_and_march(Engine& engine, const VoxelNormals& normals,
                                       const CoverOptions& options, const FitOptions& fit);

}  // namespace ashlar::pu
