// The first guess at inside and outside, on a grid coarse enough to hold whole: dilation, flood
// fill and medial axis (Hornung and Kobbelt, section 4).
#pragma once

#include "src/grid/bit_grid.hpp"
#include "src/points/voxel_sums.hpp"

namespace ashlar::solid {

/// Holes up to twice this wide, in voxels of the coarsest level, are closed.
inline constexpr int most_dilation = 12;

struct Seeds {
  BitGrid inside;
  BitGrid open;  ///< Separates the inside from the rest.
  /// The share of the samples that have inside and outside next to them.
  double enclosing = 0;
  /// The area of the holes that were closed, over that of the samples.
  double unscanned = 0;
  /// The radius of the widest hole, over that of the largest ball inside.
  double gape = 0;
  /// The holes' summed vector area, over the whole area: long if they all face one way.
  Vec3d opening = {};
  /// The holes are mostly portals, two or more, each about as wide as the inside: it is a tunnel.
  bool passage = false;

  /// Of `enclosing`. A sheet encloses a little by chance, in its folds.
  static constexpr double least_solid_share = 0.25;
  /// The samples enclose so little that they are treated as a thin shell.
  [[nodiscard]] bool shell() const { return enclosing < least_solid_share; }
};

/// \param outward the samples' directions, zero where unknown, in a box that holds them all
/// \pre the samples lie more than `most_dilation` + 1 voxels from the sides of their box
[[nodiscard]] Seeds find_seeds(const BitGrid& samples, const Grid<Direction>& outward);

/// The voxels of a crust where the normals of its outer side, carried inwards, disagree by more
/// than a right angle.
[[nodiscard]] BitGrid medial_axis(const BitGrid& crust, const BitGrid& outside);

}  // namespace ashlar::solid
