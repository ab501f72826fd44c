// A robed figure 1.5 m tall, with folds 30 cm apart and a relief of bumps 4 cm wide and 1 cm deep.
// It stands on the origin, and its surface is the part of a smooth level set with z >= 0.
#pragma once

#include <vector>

#include "src/synth/site/waves.hpp"

namespace ashlar::site::statue {

/// The outline of its foot lies between these distances from the axis.
inline constexpr double least_foot_radius = 0.27;
inline constexpr double most_foot_radius = 0.33;

[[nodiscard]] bool contains(Vec3d p);

/// The range of the first hit, or `limit` if there is none before that.
/// \pre the ray starts outside, and `limit` stops it at whatever the statue stands on
[[nodiscard]] double cast(const Ray& ray, double limit);

/// The distance to the surface, or `limit` if that is less. Found by descent from several starts:
/// never too small, and right to a micrometre within a centimetre of the surface.
[[nodiscard]] double distance(Vec3d p, double limit);

/// Closed rings of surface points from the foot up, anticlockwise from above, and the one point
/// that crowns them. Triangles between them are within 0.05 mm of the surface.
struct Rings {
  std::uint32_t points_per_ring;
  std::vector<Vec3d> points;  ///< The crown is last.
};
[[nodiscard]] Rings rings();

}  // namespace ashlar::site::statue
