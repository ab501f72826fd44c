// An area on a plan, bounded by polygons. Its z is not used.
#pragma once

#include <utility>
#include <vector>

#include "src/geometry/vec3.hpp"

namespace ashlar {

struct PlanRegion {
  using Ring = std::vector<Vec3d>;
  /// Each is an outer ring and those of its holes. The region is their union.
  std::vector<std::vector<Ring>> polygons;

  [[nodiscard]] Bounds bounds() const;
  /// From where to where the line at this y runs inside, in order.
  [[nodiscard]] std::vector<std::pair<double, double>> spans_at(double y) const;
  /// Good to about a ten-thousandth of its box.
  [[nodiscard]] double area_outside(const Bounds& box) const;
};

}  // namespace ashlar
