// How enclosed each voxel is, by the rays from it that meet a sample. Unlike a flood fill, this
// sees the inside of a body that is open along its length.
#pragma once

#include <cstdint>

#include "src/grid/bit_grid.hpp"
#include "src/points/voxel_sums.hpp"

namespace ashlar::solid {

inline constexpr int enclosure_rays = 26;

struct Enclosure {
  std::uint8_t blocked = 0;      ///< The rays that meet a sample.
  std::uint8_t from_behind = 0;  ///< Those whose first sample faces away from the voxel.
};

/// \param outward the samples' directions, zero where unknown; the result covers its box
[[nodiscard]] Grid<Enclosure> cast_rays(const BitGrid& samples, const Grid<Direction>& outward);

}  // namespace ashlar::solid
