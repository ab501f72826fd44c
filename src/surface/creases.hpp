// Marching cubes cut off a crease with a strip of triangles. Each edge of that strip is split where
// the crease passes it, and a triangle on three faces gets their corner (compare Kobbelt et al.,
// "Feature Sensitive Surface Extraction from Volume Data", 2001). The topology stays as it is.
#pragma once

#include <span>

#include "src/mesh/core/patch.hpp"

namespace ashlar {

/// The most slots that a voxel's vertices may take beforehand, and those that they take afterwards.
inline constexpr unsigned extraction_slots = 6 + 8 * 4, crease_slots = extraction_slots + 64;
inline constexpr int crease_halo = 6;

/// \param normals for each vertex of the patch, that of its facet; or zero where no crease is near
[[nodiscard]] MeshPiece split_at_creases(const MeshPatch& patch, std::span<const Vec3f> normals,
                                         Box core);

}  // namespace ashlar
