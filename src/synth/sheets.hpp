// Open surfaces, all at a slant to the axes.
#pragma once

#include <string_view>

#include "src/synth/shape.hpp"

namespace ashlar {

/// `moebius`: radius 1 and width 0.6. `cross`: two squares of side 2 through each other's middle.
/// `tee`: such a square, and half of another standing on it. `terrain`: hills over an L of area 3.
/// \return null for any other name
[[nodiscard]] std::unique_ptr<Shape> make_sheet(std::string_view name);

/// Exact to first order in the distance.
[[nodiscard]] double distance_to_terrain(Vec3d p);

}  // namespace ashlar
