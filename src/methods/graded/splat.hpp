#pragma once

#include <functional>
#include <span>

#include "src/methods/graded/surfel.hpp"

namespace ashlar::graded {

/// In voxels: how far a surfel's plane counts.
inline constexpr int splat_reach = 3;
/// It is compared with those that lie up to this much farther.
inline constexpr int splat_halo = splat_reach + 3;

/// The planes of the surfels around each voxel, blended (Kolluri, "Provably Good Moving Least
/// Squares", 2005). Weights are shares of what a voxel in a fully sampled plane gets.
class Splats {
 public:
  /// \param surfels in key order, within `splat_halo` of the box
  /// \param shapes whether a surfel's plane counts, and not only its support
  Splats(std::span<const Surfel> surfels, Box box,
         const std::function<bool(const Surfel&)>& shapes);

  [[nodiscard]] float weight(Vec3i v) const { return weight_[v]; }
  /// From the surface, in voxels. \pre some weight
  [[nodiscard]] float distance(Vec3i v) const { return distance_[v] / weight_[v]; }
  /// The weight of the `own` surfels, and of the others' `fresh` area.
  [[nodiscard]] float support(Vec3i v) const { return support_[v]; }

 private:
  Grid<float> weight_, distance_, support_;
};

}  // namespace ashlar::graded
