// Lists the blocks that hold a surface, for the lines of sight to be routed to.
#pragma once

#include <vector>

#include "src/sight/targets.hpp"
#include "streaming/engine/engine.hpp"

namespace ashlar {

/// A record for each group. Its bounds are the group's reach, in world coordinates.
using TargetLayer = Layer<sight::Target>;

/// \param layers of bricks, on `finest` or on coarser lattices
[[nodiscard]] TargetLayer list_targets(Engine& engine, const std::vector<AnyLayer>& layers,
                                       const Lattice& finest);

/// Reads only the index. \param voxel of level 0
[[nodiscard]] sight::TargetGroups open_targets(const Engine& engine, const TargetLayer& layer,
                                               double voxel);

}  // namespace ashlar
