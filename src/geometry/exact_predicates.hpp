// Questions about triangles that are answered without rounding, by CGAL. They are slow: ask only
// what floating point left in doubt.
#pragma once

#include <array>

#include "src/geometry/vec3.hpp"

namespace ashlar::exact {

using Corners = std::array<Vec3d, 3>;

[[nodiscard]] bool collinear(const Corners& corners);
/// Touching counts. \pre neither is collinear
[[nodiscard]] bool meet(const Corners& a, const Corners& b);
/// Likewise for a segment.
[[nodiscard]] bool meet(const Corners& triangle, Vec3d from, Vec3d to);
/// Whether `other` lies in the triangle's plane, and on the triangle's side of its first edge.
[[nodiscard]] bool folded_onto(const Corners& triangle, Vec3d other);

}  // namespace ashlar::exact
