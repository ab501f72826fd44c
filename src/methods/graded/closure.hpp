// The sides and the base of a closed site, on one level of the octree.
#pragma once

#include <optional>

#include "src/grid/bit_grid.hpp"
#include "src/methods/graded/footprint.hpp"

namespace ashlar::graded {

struct Closure {
  Bounds box;  ///< All beyond it is outside, if there is no footprint.
  std::optional<Footprint> footprint;
  double voxel = 1;
  Vec3l origin = {};  ///< Of the voxels that are asked about, from the world's.

  /// In voxels.
  struct Bound {
    float distance;
    Vec3f normal;
  };
  /// What takes the place of a voxel's signed distance, if anything does.
  [[nodiscard]] std::optional<Bound> overrule(Vec3i at, float distance) const;

  /// Adds the voxels that the closure passes through. \param all or only where the solid is too
  /// thin for the next level
  void want(BitGrid& wanted, bool all) const;
};

}  // namespace ashlar::graded
