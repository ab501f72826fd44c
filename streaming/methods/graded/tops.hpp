// The height of the surface over each place, for a scan from the air.
#pragma once

#include <vector>

#include "src/methods/graded/heights.hpp"
#include "streaming/methods/graded/surfel_layer.hpp"

namespace ashlar::graded {

/// One record for each column of bricks, at z = 0.
using ColumnLayer = Layer<Column>;

/// \param bridged the width of the gaps that count as spanned, in world units
/// \param kept points in holes that stay open, within that width of which nothing is spanned
[[nodiscard]] ColumnLayer find_columns(Engine& engine, const SurfelLayer& surfels, double bridged,
                                       const std::vector<Vec3d>& kept);

}  // namespace ashlar::graded
