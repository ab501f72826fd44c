// No solid where a scanner saw through. See docs/developers/lines-of-sight.md.
#pragma once

#include "src/methods/graded/estimates.hpp"

namespace ashlar::graded {

/// Points that lie in empty space, apart from all surfels, are of what has moved, or mixed pixels.
/// They must not draw the surface. \pre input.empty
void drop_points_in_empty_space(DistanceInput& input);

/// The voxels that were seen empty though they lie so deep in the solid that no line of sight can
/// merely have grazed it, and the empty ones beside those. \param empty in the box of `known`
[[nodiscard]] BitGrid find_refuted(const Estimates& estimates, const VoxelRows& rows,
                                   const BitGrid& known, const BitGrid& empty);

/// Puts those outside, as far as no data supports a surface there.
void carve(Estimates& estimates, const VoxelRows& rows, const BitGrid& refuted);

}  // namespace ashlar::graded
