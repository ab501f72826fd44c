// Where a preview looks from.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>

#include "src/geometry/vec3.hpp"

namespace ashlar {

struct View {
  std::string caption;
  std::array<Vec3d, 3> axes;  ///< Right, down, and towards the eye.
  Vec3d centre;               ///< Of the picture; or in perspective, the eye.
  double width = 0;           ///< That the picture shows; in perspective, at a distance of 1.
  bool perspective = false;
  /// Whether to leave out the faces that look away, and so the ceiling and near walls of a room.
  bool cut_away = false;
};
using Views = std::array<View, 4>;

/// From above, from two corners with z up, and from one with y up.
[[nodiscard]] Views views_of_object(const Bounds& bounds);

/// A plan, an oblique view, a close one of where the points are densest, and one from within.
/// \param sample of the points \param station where a scanner stood, if that is known
/// \param from_the_air whether there is no within, so that the last is from the opposite corner
[[nodiscard]] Views views_of_site(const Bounds& bounds, std::span<const Vec3d> sample,
                                  std::optional<Vec3d> station, bool from_the_air);

}  // namespace ashlar
