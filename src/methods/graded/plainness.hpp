// The level follows the error: a surfel needs no voxels of its own level if the next coarser one
// shows the surface there within the tolerance.
#pragma once

#include <span>
#include <vector>

#include "src/grid/bit_grid.hpp"
#include "src/surface/surfel.hpp"
#include "src/surface/tolerance.hpp"

namespace ashlar::graded {

inline constexpr int plain_halo = 2;

/// \param surfels within `plain_halo` of the core, in key order
/// \param needed the voxels of the core whose colours or fields need this level
/// \return those of the core, some of them marked `plain`
[[nodiscard]] std::vector<Surfel> mark_plain(const std::vector<Surfel>& surfels,
                                             const BitGrid& needed, Box core,
                                             const Tolerance& tolerance);

}  // namespace ashlar::graded
