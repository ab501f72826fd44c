// Gaps between two boundaries: separate patches of one surface, or a hole and an island in it. They
// are bridged by short segments through empty space, as in the paper's Algorithm 3.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "src/grid/parts.hpp"
#include "src/methods/sheet/rims.hpp"

namespace ashlar::sheet {

/// The stretches of boundary in a brick.
struct Stretches {
  Parts parts;
  std::vector<std::uint32_t> of_rim;
};
/// \param rims the brick's, in key order
[[nodiscard]] Stretches label_stretches(std::span<const Rim> rims, Box core);

/// A rim that knows which boundary it is part of.
struct BoundaryRim {
  CellKey key;
  std::uint32_t boundary = 0;
  Vec3<std::int8_t> away;
  std::uint8_t unused = 0;
};

/// In voxels. A wider gap between patches is a separation, whatever the size of holes.
inline constexpr int longest_bridge = 32;
/// Beyond the length of a bridge.
inline constexpr int bridge_margin = 4;

/// From each rim of the core to the nearest of another boundary that faces it across empty space.
/// \param rims, cells those within `length` and the margin
[[nodiscard]] std::vector<std::array<Vec3i, 2>> find_bridges(std::vector<BoundaryRim> rims,
                                                             std::span<const Cell> cells, Box core,
                                                             int length);

}  // namespace ashlar::sheet
