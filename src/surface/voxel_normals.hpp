// The normal of each voxel that holds points, from the planes of the level that suits them.
#pragma once

#include <optional>
#include <span>

#include "src/surface/surfel.hpp"

namespace ashlar {

/// In a level's voxels: how far from a voxel its plane is looked for.
inline constexpr int normal_reach = 2;

/// The mean of the planes around a voxel's points, if one passes through them; nothing for a stray.
/// \param position of those, in subvoxels of the planes' level
/// \param stored the scan's own normal, of either sign. It is kept unless the plane belies it
[[nodiscard]] std::optional<Vec3f> normal_at(Vec3i position, const SurfelGrid& planes,
                                             Vec3f stored);

}  // namespace ashlar
