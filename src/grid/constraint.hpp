// What a person knows of a scan: balls that lie inside the object, or outside it.
#pragma once

#include <span>

#include "src/base/hash.hpp"
#include "src/grid/bit_grid.hpp"

namespace ashlar {

struct Constraint {
  Vec3d centre;
  bool inside = false;
  double radius = 0;  ///< 0 until a default is put in.
};

[[nodiscard]] Fingerprint fingerprint_of(std::span<const Constraint> constraints);

/// The voxels whose centres lie in a ball, or that hold its centre. The nearest ball decides.
struct ForcedVoxels {
  /// \param origin the voxel that `box` is measured from
  ForcedVoxels(std::span<const Constraint> constraints, double voxel, Vec3l origin, Box box);
  BitGrid inside, outside;
};

}  // namespace ashlar
