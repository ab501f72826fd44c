// Exact distance from a point to a triangle.
#pragma once

#include <algorithm>

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// The squared distance from `p` to the segment `ab`, whose ends may coincide.
[[nodiscard]] inline double squared_distance(Vec3d p, Vec3d a, Vec3d b) {
  const Vec3d along = b - a;
  const double length_squared = dot(along, along);
  const double t = length_squared > 0 ? dot(p - a, along) / length_squared : 0;
  const Vec3d gap = p - a - along * std::clamp(t, 0.0, 1.0);
  return dot(gap, gap);
}

/// The squared distance from `p` to the triangle `abc`, which may be a segment or a point.
[[nodiscard]] inline double squared_distance(Vec3d p, Vec3d a, Vec3d b, Vec3d c) {
  const Vec3d ab = b - a;
  const Vec3d ac = c - a;
  const Vec3d normal = cross(ab, ac);
  const double normal_squared = dot(normal, normal);
  // The normal of a sliver is mostly rounding error, and its edges are then the better answer.
  const bool has_plane = normal_squared > 1e-20 * dot(ab, ab) * dot(ac, ac);
  if (has_plane && dot(cross(ab, p - a), normal) >= 0 && dot(cross(c - b, p - b), normal) >= 0 &&
      dot(cross(p - a, ac), normal) >= 0) {
    const double height = dot(p - a, normal);
    return height * height / normal_squared;
  }
  return std::min(
      {squared_distance(p, a, b), squared_distance(p, b, c), squared_distance(p, c, a)});
}

}  // namespace ashlar
