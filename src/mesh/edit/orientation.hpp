// Orients a mesh whose faces are oriented anyhow. A brick orients its parts; links between parts,
// and the correlation of their normals at junctions, then decide for the whole.
#pragma once

#include <span>
#include <vector>

#include "src/mesh/core/patch.hpp"
#include "src/points/part_orientation.hpp"

namespace ashlar {

/// Twice the number of a face's part, plus 1 if the face is flipped against the part.
using FaceOrientation = std::uint32_t;

inline constexpr int orientation_halo = 3;

/// Of the patch's own faces. Those that points back, and the rest, form separate parts.
[[nodiscard]] std::vector<FaceOrientation> label_orientations(const MeshPatch& patch);

/// \param orientations of all the patch's faces, with parts numbered over the whole mesh
[[nodiscard]] std::vector<OrientationLink> link_orientations(
    const MeshPatch& patch, std::span<const FaceOrientation> orientations);

/// \param corner the brick's, from the middle of the scan \param voxels the brick's
[[nodiscard]] std::vector<OrientationVotes> vote_orientations(
    const MeshPatch& patch, std::span<const FaceOrientation> orientations, Vec3d corner,
    std::span<const VoxelSum> voxels);

}  // namespace ashlar
