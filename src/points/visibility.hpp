#pragma once

#include <vector>

#include "src/geometry/vec3.hpp"

namespace ashlar {

/// Whether a scanner at the origin could have seen these points. It sees one surface in each
/// direction, while most points of a merged cloud lie before or behind others.
/// \param points a sample from all over the scan
[[nodiscard]] bool visible_from_origin(std::vector<Vec3d> points);

}  // namespace ashlar
