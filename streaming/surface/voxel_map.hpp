// Layers that hold a set of voxels, which come in eights.
#pragma once

#include <cstdint>

#include "src/grid/bit_grid.hpp"
#include "streaming/engine/gather.hpp"

namespace ashlar {

/// The words of a `BitGrid` of the parents of a brick's voxels. The bounds are those of the voxels.
using MapLayer = Layer<std::uint64_t>;

/// An empty set is left out.
void write_map(Output<MapLayer>& output, const Brick& brick, const BitGrid& parents);

/// The parents that a map has, in a window of their level.
[[nodiscard]] BitGrid gather_parents(const MapLayer& map, const Window& window);

/// The voxels that it has in a window.
[[nodiscard]] BitGrid gather_voxels(const MapLayer& map, const Window& window);

}  // namespace ashlar
