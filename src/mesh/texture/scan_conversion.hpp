#pragma once

#include <array>

#include "src/geometry/vec3.hpp"

namespace ashlar::texture {

/// A triangle's corners in texels, with their heights over the chart.
using Corners = std::array<Vec3d, 3>;

/// The shares of the corners in a place; equal if the triangle is seen edge on.
inline Vec3d shares_at(const Corners& t, double x, double y) {
  const double area = cross(t[1] - t[0], t[2] - t[0]).z;
  if (std::abs(area) < 1e-9) return Vec3d::all(1.0 / 3);
  const Vec3d p = Vec3d{x, y, 0} - t[0];
  const double second = cross(p, t[2] - t[0]).z / area;
  const double third = cross(t[1] - t[0], p).z / area;
  return {1 - second - third, second, third};
}

/// Calls `visit(x, y, height)` for the texels whose centres the triangle covers.
template <class Visit>
void for_each_covered(const Corners& t, const Visit& visit) {
  if (std::abs(cross(t[1] - t[0], t[2] - t[0]).z) < 1e-9) return;
  const Vec3d low = min(t[0], min(t[1], t[2]));
  const Vec3d high = max(t[0], max(t[1], t[2]));
  const int left = int(std::ceil(low.x - 0.5));
  for (int y = int(std::ceil(low.y - 0.5)); y + 0.5 <= high.y; ++y) {
    for (int x = left; x + 0.5 <= high.x; ++x) {
      const Vec3d shares = shares_at(t, x + 0.5, y + 0.5);
      if (max_component(-shares) <= 0) visit(x, y, float(dot(shares, {t[0].z, t[1].z, t[2].z})));
    }
  }
}

}  // namespace ashlar::texture
