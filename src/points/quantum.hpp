#pragma once

#include <span>

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// The step to which coordinates were rounded, or 0 if they show none. All three axes must have
/// it, since a raster's even rows and columns are no rounding.
/// \param error by which storing them may since have moved the points
[[nodiscard]] double find_quantum(std::span<const Vec3d> points, double error);

}  // namespace ashlar
