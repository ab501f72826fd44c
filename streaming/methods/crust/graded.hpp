// `crust` for sites and for unevenly sampled scans: on an octree whose voxel follows the data.
#pragma once

#include "streaming/methods/crust/surfels.hpp"

namespace ashlar::graded {

/// The finest voxel for when the user gives none: as fine as the densest parts support.
[[nodiscard]] double finest_voxel(const Survey& survey);

/// Whether the points sample a surface, but are too few for any level to have found its planes.
[[nodiscard]] bool too_few_points(const MethodInput& input, const Planes& planes);

/// \param closed whether to keep the whole boundary of the solid, or only what the data supports
[[nodiscard]] MethodResult reconstruct(Engine& engine, const MethodInput& input, Planes planes,
                                       bool closed);

}  // namespace ashlar::graded
