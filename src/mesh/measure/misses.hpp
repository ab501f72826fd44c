// Where the points that a mesh misses gather. Outliers are strewn; a lost part is in one place.
#pragma once

#include <span>
#include <vector>

#include "src/geometry/vec3.hpp"

namespace ashlar {

struct Miss {
  Vec3d centre;
  double radius = 0;
  double share = 0;  ///< Of all points.
};

/// The fullest balls, fullest first: at most five, each with at least 0.2% of the points.
/// \param total the number of points, missed or not
[[nodiscard]] std::vector<Miss> gather_misses(std::span<const Vec3d> missed, std::size_t total,
                                              double radius);

}  // namespace ashlar
