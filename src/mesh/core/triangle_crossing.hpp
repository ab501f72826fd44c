// Whether two triangles cross. The answers are exact: floating point gives those that its rounding
// cannot change, which is nearly all.
#pragma once

#include <cmath>

#include "src/mesh/core/mesh_source.hpp"
#include "src/mesh/core/triangle_distance.hpp"

namespace ashlar {

/// The sign of `left - right`, each a product of two differences; 0 if rounding could change it.
/// The bound is Shewchuk's, from "Adaptive Precision Floating-Point Arithmetic", 1997.
[[nodiscard]] inline int certain_sign(double left, double right) {
  const double doubt = 4e-16 * (std::abs(left) + std::abs(right)) + 1e-300;
  return int(left - right > doubt) - int(right - left > doubt);
}

/// Bit i is set if the triangle certainly faces along axis i, and bit 3 + i if against it.
[[nodiscard]] inline unsigned facing_of(const TriangleCorners& t) {
  const Vec3d a = t[1] - t[0];
  const Vec3d b = t[2] - t[0];
  const auto bit = [](int sign) { return unsigned(sign > 0) | unsigned(sign < 0) << 3U; };
  return bit(certain_sign(a.y * b.z, a.z * b.y)) | bit(certain_sign(a.z * b.x, a.x * b.z)) << 1U |
         bit(certain_sign(a.x * b.y, a.y * b.x)) << 2U;
}

[[nodiscard]] bool has_area(const TriangleCorners& triangle);

/// A face with the numbers of its vertices, which say what it shares with another.
struct NumberedTriangle {
  TriangleCorners corners;
  Triangle vertices;
};

/// Whether they have a point in common, other than along the vertices and the edge that they share.
/// \pre both have area
[[nodiscard]] bool triangles_cross(const NumberedTriangle& a, const NumberedTriangle& b);

}  // namespace ashlar
