#pragma once

#include <vector>

#include "src/mesh/core/patch.hpp"

namespace ashlar {

/// The halo that makes `steps` of smoothing exact for a patch's own vertices.
constexpr int smoothing_halo(int steps) { return 2 * steps; }

/// Bi-Laplacian smoothing (Hornung and Kobbelt, Eq. 4), however the faces are oriented. A boundary
/// is smoothed along itself. A vertex stays within 1 + `sample_distance` / 255 voxels of where it
/// started, and moves the less the more support it has, unless it is the tip of a spike.
/// \param closed that the whole mesh is a closed, oriented manifold, which halves the work
void smooth(MeshPatch& patch, const Rings& rings, int steps, bool closed = false);

inline constexpr int normals_halo = 2;

/// Unit normals of the patch's first `count` vertices, averaged over two rings; zero where they
/// cancel.
[[nodiscard]] std::vector<Vec3f> vertex_normals(const MeshPatch& patch, const Rings& rings,
                                                std::size_t count);

/// Likewise for its own vertices, and faces that are oriented anyhow: of either sign, and zero at
/// junctions.
[[nodiscard]] std::vector<Vec3f> unsigned_normals(const MeshPatch& patch, const Rings& rings);

}  // namespace ashlar
