// The upright solids that stand on the ground. Each reaches down into it without end, and its
// surface is what shows above.
#pragma once

#include "src/synth/site/waves.hpp"

namespace ashlar::site {

/// A house or a plinth. In its own frame the ridge runs along x.
struct Block {
  Vec3d centre;  ///< With z = 0.
  SinCos heading;
  double half_length;
  double half_width;
  double eaves;  ///< A value of z.
  double ridge;  ///< Equal to `eaves` if the roof is flat.

  [[nodiscard]] Vec3d to_world(Vec3d local) const;
  [[nodiscard]] double roof_height(double local_y) const;
  [[nodiscard]] bool covers(Vec3d p) const;
  /// The range at which the ray enters, or `limit` if it does not before that.
  [[nodiscard]] double cast(const Ray& ray, double limit) const;
  [[nodiscard]] Vec3d nearest_on_roof(Vec3d p) const;
  /// May be too large where the roof is nearer, and by half a percent from below the ground.
  [[nodiscard]] double distance_to_walls(Vec3d p) const;
};

struct Column {
  Vec3d top;  ///< The middle of its flat top.
  double radius;

  [[nodiscard]] bool covers(Vec3d p) const;
  /// The range at which the ray enters, or `limit` if it does not before that.
  [[nodiscard]] double cast(const Ray& ray, double limit) const;
  [[nodiscard]] double distance(Vec3d p) const;
};

}  // namespace ashlar::site
