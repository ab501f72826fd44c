// Gently rolling ground, over a square about the origin.
#pragma once

#include "src/synth/site/waves.hpp"

namespace ashlar::site {

struct Ground {
  double half_side;

  /// The point of the ground above or below `p`.
  [[nodiscard]] static Vec3d under(Vec3d p);
  /// The range of the first hit, or `limit` if there is none before that.
  /// \pre the ray starts above the ground
  [[nodiscard]] double cast(const Ray& ray, double limit) const;
  /// Exact within tens of metres of the ground, where there is only one local minimum.
  [[nodiscard]] Vec3d nearest(Vec3d p) const;
};

}  // namespace ashlar::site
