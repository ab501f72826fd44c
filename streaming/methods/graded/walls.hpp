// The walls under the edges of roofs, for a scan from the air.
#pragma once

#include <optional>
#include <vector>

#include "src/methods/graded/walls.hpp"
#include "streaming/model/pyramid.hpp"
#include "streaming/surface/surfel_layer.hpp"

namespace ashlar::graded {

/// One record for each block of the plan, at z = 0. Its bounds have the true z, from the origin.
struct WallTotals {
  std::uint64_t voxels = 0, undersides = 0;
  ASHLAR_FIELDS(voxels, undersides)
};
using WallLayer = Layer<Wall, WallTotals>;

void write_walls(Output<WallLayer>& output, const Brick& block, const std::vector<Wall>& walls);

/// \param sums of the finest level
[[nodiscard]] WallLayer find_walls(Engine& engine, const Facets& facets, const SumsLayer& sums);

}  // namespace ashlar::graded
