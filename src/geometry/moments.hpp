// The principal axes of weighted points near the origin, without storing them.
#pragma once

#include "src/geometry/vec3.hpp"

namespace ashlar {

class Moments {
 public:
  void add(Vec3f p, float weight) {
    const Vec3f w = p * weight;
    weight_ += weight;
    sum_ += w;
    squares_ += Vec3f{w.x * p.x, w.y * p.y, w.z * p.z};
    products_ += Vec3f{w.y * p.z, w.z * p.x, w.x * p.y};
  }

  struct Axes {
    Vec3f centre;
    Vec3f spread;  ///< Standard deviations, smallest first.
    Vec3f normal;  ///< The axis of least spread; zero if there is no one such.
  };
  /// Uses arithmetic and roots alone, so that it is the same on every machine. \pre some weight
  [[nodiscard]] Axes axes() const;

 private:
  float weight_ = 0;
  Vec3f sum_, squares_, products_;
};

/// The eigenvector of the largest eigenvalue, for a matrix that has no negative one.
/// \param products the entries yz, zx and xy
[[nodiscard]] Vec3d dominant_axis(Vec3d squares, Vec3d products);

}  // namespace ashlar
