// The pixels that a triangle covers.
#pragma once

#include <array>
#include <cstdint>

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// Twice the area of a projected triangle, negative if it faces away.
[[nodiscard]] inline double turn_of(const std::array<Vec3d, 3>& t) {
  return cross(t[1] - t[0], t[2] - t[0]).z;
}

/// Calls `visit(x, y, the shares of the corners)` for the whole x and y that lie in a triangle,
/// from 0 to below the width and the height. Those on an edge belong to both of its triangles, so
/// that rounding leaves no gap.
template <class Visit>
void for_each_pixel(const std::array<Vec3d, 3>& t, std::int64_t width, std::int64_t height,
                    const Visit& visit) {
  const Vec3d low = max(min(t[0], min(t[1], t[2])), Vec3d{});
  const Vec3d high =
      min(max(t[0], max(t[1], t[2])), Vec3d{double(width - 1), double(height - 1), 0});
  if (!(std::ceil(low.x) <= high.x && std::ceil(low.y) <= high.y) || turn_of(t) == 0) return;
  for (auto y = std::int64_t(std::ceil(low.y)); double(y) <= high.y; ++y) {
    // Where the row meets the edges, so that a long sliver does not cost its whole box.
    double first = high.x, last = low.x;
    for (int i = 0; i < 3; ++i) {
      const Vec3d a = t[i], b = t[(i + 1) % 3];
      if (a.y == b.y || (a.y - double(y)) * (b.y - double(y)) > 0) continue;
      const double x = a.x + (double(y) - a.y) / (b.y - a.y) * (b.x - a.x);
      first = std::min(first, x - 0.5);
      last = std::max(last, x + 0.5);
    }
    for (auto x = std::int64_t(std::ceil(std::max(first, low.x)));
         double(x) <= std::min(last, high.x); ++x) {
      const Vec3d p{double(x), double(y), 0};
      // Two triangles get the same number for their edge, but for its sign.
      const Vec3d sides{cross(t[1] - p, t[2] - p).z, cross(t[2] - p, t[0] - p).z,
                        cross(t[0] - p, t[1] - p).z};
      const double sum = sides.x + sides.y + sides.z;
      if (sum != 0 && (max_component(sides) <= 0 || max_component(-sides) <= 0))
        visit(x, y, sides / sum);
    }
  }
}

}  // namespace ashlar
