// The voxels of a block that were seen empty.
#pragma once

#include <span>

#include "src/grid/bit_grid.hpp"
#include "src/sight/segments.hpp"

namespace ashlar::sight {

/// In voxels: a line of sight that passes so near to a voxel's centre shows it empty.
inline constexpr float empty_radius = 0.45F;

/// \param empty of the whole block
void mark_empty(std::span<const Segment> segments, BitGrid& empty);

}  // namespace ashlar::sight
