// The positions of a leaf's points, in the least room that keeps them exact.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "src/points/coordinate_steps.hpp"

namespace ashlar {

/// A leaf's integers count from their least.
struct LeafSteps {
  CoordinateSteps steps;
  Vec3d least;
};

/// One of the four arrays of positions is filled.
struct PackedPositions {
  /// \param candidates the steps on which the points may lie
  PackedPositions(std::vector<Vec3d> positions, const Bounds& bounds,
                  std::span<const CoordinateSteps> candidates);

  std::vector<Vec3f> singles;
  std::vector<Vec3d> doubles;
  std::vector<LeafSteps> steps;  ///< One, for the next two.
  std::vector<Vec3<std::uint16_t>> narrow;
  std::vector<Vec3<std::uint32_t>> wide;
};

}  // namespace ashlar
