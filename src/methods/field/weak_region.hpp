#pragma once

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// A place where a slight change of the field would change the topology. In world units.
struct WeakRegion {
  Vec3d position;  ///< Of the saddle.
  Vec3d line;  ///< The unit direction of the critical line, to which the tablet is perpendicular.
  double value = 0;  ///< Of the field there; negative if it is now inside.
  double radius = 0;
  double weakness = 0;  ///< From 0 to 1.
};

}  // namespace ashlar
