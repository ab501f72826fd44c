#pragma once

#include <cstdint>
#include <vector>

#include "src/mesh/core/tile_mesh.hpp"

namespace ashlar {

/// Moves vertices until, as floats, no faces cross. Those that other tiles share stay.
/// \return the faces that still cross, or have no area
std::vector<std::uint32_t> untangle_tile(TileMesh& mesh, double longest_step);

}  // namespace ashlar
