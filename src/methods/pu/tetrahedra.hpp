// The weighted Delaunay tetrahedrisation of sites, with their squared radii as weights.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "src/methods/pu/site.hpp"

namespace ashlar::pu {

using Tetrahedron = std::array<std::uint32_t, 4>;

/// Positively oriented. Ties are broken by symbolic perturbation, alike wherever the origin lies.
/// \pre the sites lie within 256 voxels of each other
[[nodiscard]] std::vector<Tetrahedron> tetrahedrise(std::span<const Site> sites);

}  // namespace ashlar::pu
