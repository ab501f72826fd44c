// Decides which voxels count as samples of the surface. The paper takes every voxel that holds a
// point, and a few percent of outliers then leave no empty space to flood.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "src/points/voxel_sums.hpp"

namespace ashlar::solid {

struct Sample {
  /// The weight of a voxel that holds the usual number of points for its neighbourhood.
  static constexpr int full_weight = 128;

  CellKey key;
  std::uint32_t count = 0;
  Direction outward;
  std::uint8_t weight = 0;
  bool missed = false;   ///< The guessed surface passes nowhere near it.
  bool tangled = false;  ///< The guessed surface is near, but is no flat stretch facing its way.
  std::array<std::uint8_t, 2> unused{};
};
static_assert(sizeof(Sample) == 16);

/// Points per voxel, over the whole scan.
struct Densities {
  double surface = 0;     ///< Where the surface is sparsely sampled.
  double background = 0;  ///< Outliers, everywhere.

  [[nodiscard]] Densities finer(int levels) const {
    return {std::ldexp(surface, -2 * levels), std::ldexp(background, -3 * levels)};
  }
};

/// Keeps the voxels that stand out from the background, and hold a fair share of the local density.
/// \param parents the counts of the samples one level up, zero elsewhere, with a halo of 1
[[nodiscard]] std::vector<Sample> select_samples(std::span<const VoxelSum> voxels,
                                                 const Grid<std::uint32_t>& parents,
                                                 const Densities& densities);

/// The outliers in a voxel of `counts`, which should cover the scan and a margin.
[[nodiscard]] double background_density(const Grid<std::uint32_t>& counts);

}  // namespace ashlar::solid
