#pragma once

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// What a file makes of a position.
struct Rounding {
  enum class To { doubles, floats, shortest_text_of_floats, steps };
  To to = To::doubles;
  Vec3d offset = {};  ///< Taken off first.
  double step = 0;    ///< For `steps`: the positions become multiples of it.

  [[nodiscard]] Vec3d operator()(Vec3d position) const;
  friend bool operator==(const Rounding&, const Rounding&) = default;
};

/// Whether `float` could be off by more than a hundredth of a voxel, this many voxels from the
/// origin.
[[nodiscard]] bool needs_doubles(double voxels, double voxel);

}  // namespace ashlar
