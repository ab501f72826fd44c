// The height of the surface over each place, for a scan from the air.
#pragma once

#include <vector>

#include "src/methods/graded/heights.hpp"
#include "streaming/methods/crust/surfels.hpp"

namespace ashlar::graded {

/// One record for each column of bricks, at z = 0. Its bounds have the true z, from the origin.
using ColumnLayer = Layer<Column>;

/// \param bridged the width of the gaps that count as spanned, in world units
/// \param kept points in holes that stay open, within that width of which nothing is spanned
[[nodiscard]] ColumnLayer find_columns(Engine& engine, const SurfelLayer& surfels, double bridged,
                                       const std::vector<Vec3d>& kept);

/// Those over a window's plan, whatever their height.
[[nodiscard]] std::vector<Column> gather(const ColumnLayer& columns, const Window& window);

/// Adds the bricks that the columns' surface, and its walls, come within `reach` voxels of.
void add_walls(BrickSet& bricks, const ColumnLayer& columns, int reach);

}  // namespace ashlar::graded
