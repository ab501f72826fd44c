// Where colours or fields need a level: where a voxel's nearest neighbours predict its value better
// than those twice as far away do. Noise and even gradients are predicted as well by either, and so
// cost no triangles. See docs/developers/surface-model.md.
#pragma once

#include <span>
#include <vector>

#include "src/grid/bit_grid.hpp"
#include "src/points/voxel_sums.hpp"

namespace ashlar {

inline constexpr int contrast_halo = 4;

/// The values of some voxels. NaN stands for none.
struct Channels {
  /// For each channel, the least difference that matters; 0 for a label, whose values have no
  /// order.
  std::vector<double> steps;
  std::vector<double> values;  ///< Voxel by voxel.
};

[[nodiscard]] Channels colours_of(std::span<const VoxelSum> voxels);

/// \param voxels within `contrast_halo` of the core, in key order
/// \return the parents of the core's voxels that are needed
[[nodiscard]] BitGrid find_contrast(std::span<const VoxelSum> voxels, const Channels& channels,
                                    Box core);

}  // namespace ashlar
