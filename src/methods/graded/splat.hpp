#pragma once

#include <functional>
#include <span>
#include <vector>

#include "src/methods/graded/surfel.hpp"
#include "src/methods/graded/voxel_rows.hpp"

namespace ashlar::graded {

/// In voxels: how far a surfel's plane counts.
inline constexpr int splat_reach = 3;
/// It is compared with those that lie up to this much farther.
inline constexpr int splat_halo = splat_reach + 3;

/// The planes of the surfels around each voxel, blended (Kolluri, "Provably Good Moving Least
/// Squares", 2005). Weights are shares of what a voxel in a fully sampled plane gets.
struct Splats {
  std::vector<float> weights;
  std::vector<float> distances;  ///< From the surface, in voxels, times the weights.
  /// The weight of the `own` surfels, and of the others' `fresh` area.
  std::vector<float> supports;
};

/// \param surfels in key order, within `splat_halo` of the rows' box
/// \param rows with a margin of twice `splat_reach`
/// \param shapes whether a surfel's plane counts, and not only its support
[[nodiscard]] Splats splat_surfels(std::span<const Surfel> surfels, const VoxelRows& rows,
                                   const std::function<bool(const Surfel&)>& shapes);

}  // namespace ashlar::graded
