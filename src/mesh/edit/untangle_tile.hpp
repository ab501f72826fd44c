#pragma once

#include <cstdint>
#include <vector>

#include "src/mesh/core/rounding.hpp"
#include "src/mesh/core/tile_mesh.hpp"

namespace ashlar {

/// Moves vertices until, so rounded, no faces cross. Those that other tiles share stay.
/// \return the faces that still cross, or have no area
std::vector<std::uint32_t> untangle_tile(TileMesh& mesh, double longest_step,
                                         const Rounding& rounding = {Rounding::To::floats});

}  // namespace ashlar
